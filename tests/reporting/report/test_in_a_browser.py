import html
import re

import numpy as np
import pytest

from steadycast.reporting.report import render_report
from steadycast.reporting.verdict import findings
from tests.reporting.report import scenes
from tests.worlds import of

CHARTS = {"forecasts", "saved", "selection", "direction", "coverage", "coefficients", "residuals", "granger"}
UNSCORED = {"saved", "direction", "coverage", "residuals"}
UNEXPLAINED = {"coefficients", "granger"}
PHONE = 375


def drawn(page):
    """The charts with marks. Each of the others must say why it has none, and nothing may overflow."""
    found = page.evaluate(
        """() => ({
        charts: [...document.querySelectorAll(".chart")].map((chart) => [
            chart.parentElement.id,
            !!chart.querySelector(".marks path[d^=M]"), !!chart.querySelector(".empty")]),
        markup: [...document.querySelectorAll(".chart")].map((chart) => chart.innerHTML).join(),
        overflow: document.documentElement.scrollWidth - innerWidth,
        })"""
    )
    assert all(marks != excuse for _, marks, excuse in found["charts"])
    assert not re.search("NaN|undefined|Infinity|null", found["markup"])
    assert found["overflow"] <= 0
    return {name for name, marks, _ in found["charts"] if marks}


def choose(page, **choices):
    for name, label in choices.items():
        page.select_option(f"select[name={name}]", label=label)
        page.wait_for_selector("[aria-busy=false]")


def point_at(page, chart, across, down=0.5):
    """Move the mouse to a share of a chart's plotting area, and read the tip."""
    box = page.locator(f"#{chart} .marks").first.evaluate(
        """(marks) => {
        marks.parentElement.scrollIntoView({block: "center"});
        const [{x, y}, inner] = [marks.parentElement.getBoundingClientRect(), marks.viewBox.baseVal];
        const box = [x + inner.x, y + inner.y, inner.width, inner.height];
        return new Promise((done) => requestAnimationFrame(() => done(box)));
        }"""
    )
    page.mouse.move(box[0] + across * box[2], box[1] + down * box[3])
    title, *cells = page.locator("#tip b, #tip span").all_text_contents()
    return {"title": title, **dict(zip(cells[::2], cells[1::2], strict=True))}


def value(text):
    return float(text.replace(",", "").replace("−", "-").removesuffix("%"))


@pytest.mark.parametrize("width", [1280, PHONE])
def test_the_verdict_and_table_come_first_and_every_chart_is_drawn(show, width):
    page = show(scenes.ordinary(), width)
    said = [" ".join(text.split()) for text in page.locator("#verdict li").all_text_contents()]
    assert said == findings(scenes.ordinary()[0].metrics, scenes.ordinary()[0].paths)
    assert page.locator("#verdict").bounding_box()["y"] < 200
    assert page.locator(".scores:visible").count() == 1
    assert drawn(page) == CHARTS | {"horizons"}


def test_the_picked_track_shows_the_tables_own_figures(show):
    page = show(scenes.ordinary())
    choose(page, horizon="3", method="ols", target="a.z")
    result = scenes.ordinary()[0]
    rows = of(result, "ols").query("target == 'a.z' and horizon == 3").set_index("time")
    tip = point_at(page, "forecasts", 0.4)
    row = rows.loc[tip["title"]]
    shown = [tip["actual"], tip["forecast"], *tip["90% interval"].split(" to "), tip["naive"]]
    assert list(map(value, shown)) == pytest.approx(
        list(row[["actual", "forecast", "lower", "upper", "last"]]), abs=1e-4
    )

    score = of(result, "ols", "metrics").query("target == 'a.z' and horizon == 3").iloc[0]
    saved = score["n"] * (score["mae"] / score["rel_mae"] - score["mae"])
    assert value(point_at(page, "saved", 0.999)["ols"]) == pytest.approx(saved, abs=1e-3)
    inside = rows["actual"].between(rows["lower"], rows["upper"])
    assert value(point_at(page, "coverage", 0.999)["last 20 outcomes"]) == pytest.approx(
        100 * inside[-20:].mean()
    )
    assert f"{score['rel_mae']:.3f}" in page.locator(".scores:visible .picked").inner_text()
    assert f"base rate {score['base_rate']:.1%}" in page.locator("#direction").text_content()
    assert "ols uses every candidate" in page.locator("#selection").inner_text()


def test_the_map_leads_with_the_true_driver(show):
    page = show(scenes.single())
    choose(page, method="bpa+ols")
    row = page.locator("#selection text.name").first
    assert row.locator("title").text_content() == "a.x_lag1"
    box, area = row.bounding_box(), page.locator("#selection .chart > svg").bounding_box()
    tip = point_at(page, "selection", 0.5, (box["y"] + box["height"] / 2 - area["y"]) / (area["height"] - 26))
    rows = of(scenes.single()[0], "bpa+ols", "selections").set_index(["predictor", "origin"]).sort_index()
    assert (tip["title"], tip["kept"]) == ("a.x_lag1", "yes")
    assert tip["score"] == f"{rows.loc[('a.x_lag1', np.datetime64(tip['refit'])), 'score']:.2f}"


def test_dragging_zooms_every_chart_over_time_and_all_undoes_it(show):
    page = show(scenes.single())
    first, middle = (point_at(page, "forecasts", across)["title"] for across in (0.001, 0.52))
    page.mouse.down()
    point_at(page, "forecasts", 0.8)
    page.mouse.up()
    for chart in ("forecasts", "saved"):
        assert (
            abs(np.datetime64(point_at(page, chart, 0.001)["title"]) - np.datetime64(middle)).astype(int) <= 1
        )
    assert drawn(page) == CHARTS
    page.click("#forecasts [data-zoom=all]")
    assert point_at(page, "forecasts", 0.001)["title"] == first


@pytest.mark.parametrize(
    ("name", "absent", "words"),
    [
        ("naive alone", {"saved", "selection", "direction"} | UNEXPLAINED, "Only the naive forecast was run"),
        ("fifteen", set(), "too few forecasts to tell"),
        ("one", set(), "1 forecast scored"),
        ("newest", set(), "recent past only"),
        ("tiny", set(), "e-10"),
        ("unscored", UNSCORED | UNEXPLAINED, "No forecast has an outcome"),
        ("nothing stable", UNEXPLAINED, "Nothing was stable"),
        ("all NaN", UNSCORED | {"forecasts"} | UNEXPLAINED, "There are no forecasts to draw"),
    ],
)
def test_odd_results_draw_what_they_can_and_explain_the_rest(show, name, absent, words):
    page = show(scenes.ODD[name](), PHONE)
    assert drawn(page) == CHARTS - absent
    assert words in page.locator("body").inner_text()


def test_exploding_forecasts_are_marked_and_leave_the_scale_alone(show):
    page = show(scenes.exploding())
    choose(page, method="bpa+ols")
    assert drawn(page) == CHARTS
    assert "3 forecasts off the scale, reaching 1e15" in page.locator("#forecasts").inner_text()
    assert page.locator("#forecasts .line.actual").bounding_box()["height"] > 150
    assert point_at(page, "coefficients", 0.5, 0.7)["95% interval"] == "−∞ to ∞"


def test_zoned_times_stay_on_their_own_clock(show):
    result, explanation = scenes.zoned()
    page = show((result, explanation))
    assert "America/New_York" in page.locator(".scope").inner_text()
    assert point_at(page, "forecasts", 0.999)["title"] == f"{result.forecasts['time'].max():%Y-%m-%d %H:%M}"


def test_users_text_is_shown_as_typed(show):
    page = show(scenes.typed(), PHONE)
    assert drawn(page) == CHARTS
    assert page.locator("img").count() == 0
    assert page.locator("h1").inner_text() == scenes.TYPED
    places = [
        "#verdict",
        "select[name=target]",
        "select[name=method]",
        ".scores tbody",
        "#data table",
        ".notes",
    ]
    for place in [*places, "#settings", "#selection", "#direction", "#coefficients", "#granger"]:
        assert scenes.TYPED in page.locator(place).first.text_content(), place
    assert point_at(page, "granger", 0.5, 0.7)["title"].endswith(scenes.TYPED)


def test_it_works_in_a_sandboxed_frame_that_gets_its_size_late(tab):
    source = html.escape(render_report(*scenes.single()))
    tab.set_content(f'<iframe sandbox="allow-scripts" width="300" height="600" srcdoc="{source}"></iframe>')
    frame = tab.frames[1]
    frame.wait_for_selector("[aria-busy=false]")
    tab.evaluate("document.querySelector('iframe').width = 900")
    frame.wait_for_function("() => document.querySelector('#forecasts svg').getAttribute('width') > 700")
    assert drawn(frame) == CHARTS


def test_fifty_methods_over_a_year_of_hours_are_thinned_and_say_so(show):
    page = show(scenes.many_methods())
    assert drawn(page) == CHARTS - UNEXPLAINED | {"horizons"}
    assert page.locator(".scores:visible tbody tr").count() == 50
    assert re.search("Thinned to [0-9,]+ of 8,760", page.locator("#forecasts").inner_text())
    assert page.locator("#left-out").count() == 0


def test_five_hundred_targets_all_get_charts(show):
    page = show(scenes.many_targets())
    assert page.locator("#overview tbody tr").count() == 500
    assert page.locator("#standings tbody tr").first.inner_text().split()[:4] == [
        "bpa+ols",
        "500",
        "500",
        "0",
    ]
    assert page.locator("#left-out").count() == 0
    page.click("#overview [data-case='250']")
    page.wait_for_selector("[aria-busy=false]")
    assert page.locator(".scores:visible h2").inner_text().startswith("a.y_250, 1 ahead")
    assert drawn(page) == CHARTS - UNEXPLAINED


def test_charts_beyond_the_budget_are_left_out_in_words(show, monkeypatch):
    monkeypatch.setattr("steadycast.reporting.report.page.MOST_BYTES", 150_000)
    page = show(scenes.many_targets(21))
    assert "of the 21 targets and horizons" in page.locator("#left-out").inner_text()
    choose(page, target="a.y_10")
    assert "left out" in page.locator("#no-charts").inner_text()
    assert page.locator("#charts").is_hidden()
    choose(page, target="a.y_20")
    assert drawn(page) == CHARTS - UNEXPLAINED
