import pytest
from playwright.sync_api import sync_playwright

from steadycast.reporting.report import render_report

FLAGS = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"]


@pytest.fixture(scope="module")
def browser(chromium):
    with sync_playwright() as playwright:
        launched = playwright.chromium.launch(executable_path=chromium, args=FLAGS)
        yield launched
        launched.close()


@pytest.fixture(scope="module")
def context(browser):
    """Far from UTC, so that a time read on the browser's clock would show."""
    return browser.new_context(timezone_id="Asia/Kathmandu", offline=True)


@pytest.fixture
def tab(context):
    """A tab that fails its test on any console message, error, dialog or request beyond the file."""
    page, trouble = context.new_page(), []
    page.on("console", lambda message: trouble.append(message.text))
    page.on("pageerror", lambda error: trouble.append(error.stack))
    page.on("dialog", lambda dialog: (trouble.append(dialog.message), dialog.dismiss()))
    page.on("request", lambda request: request.is_navigation_request() or trouble.append(request.url))
    yield page
    page.close()
    assert trouble == []


@pytest.fixture
def show(tab, tmp_path):
    def opened(scene, width=1280):
        file = tmp_path / "report.html"
        file.write_text(render_report(*scene), encoding="utf-8")
        assert file.stat().st_size < 10_000_000
        tab.set_viewport_size({"width": width, "height": 800})
        tab.goto(file.as_uri())
        tab.wait_for_selector("[aria-busy=false]")
        return tab

    return opened
