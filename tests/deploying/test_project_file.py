"""The prefect.yaml that ``steadycast init`` writes, and its alert step, with no server."""

import asyncio

import pytest
import yaml

from steadycast import Study
from steadycast.errors import InputError
from tests.api.project import Project, finish, series, start


@pytest.fixture
def project(tmp_path):
    return Project(tmp_path).data(series())


def init(project, study):
    return finish(start("init", project.folder / "d.csv", "--target", "y", "--to", study))


def test_init_writes_deployments_beside_the_study(project):
    study = project.folder / "new" / "my: $study #1.yaml"
    assert init(project, study).returncode == 0
    forecast, backtest = yaml.safe_load(study.with_name("prefect.yaml").read_text())["deployments"]
    assert forecast["parameters"] == backtest["parameters"] == {"study": study.name}
    assert forecast["name"] == backtest["name"] == Study.load(study).name
    assert forecast["schedules"] == [yaml.safe_load(study.read_text())["schedule"]]


def test_init_leaves_an_existing_file_and_says_so(project):
    (theirs := project.folder / "prefect.yaml").write_text("name: mine\n")
    done = init(project, project.folder / "s.yaml")
    assert done.returncode == 0 and "prefect.yaml exists and was left as it is" in done.stdout
    assert theirs.read_text() == "name: mine\n" and (project.folder / "s.yaml").exists()


def test_a_study_cannot_take_the_name_of_prefects_file(project):
    done = init(project, project.folder / "prefect.yaml")
    assert done.returncode == 2 and "--to" in done.stderr and not (project.folder / "prefect.yaml").exists()


def test_a_bad_webhook_is_refused_without_showing_it(project, monkeypatch):
    from steadycast.flows.deploying import create_alert

    monkeypatch.setenv("STEADYCAST_WEBHOOK", "hooks/s3cret")
    with pytest.raises(InputError, match="STEADYCAST_WEBHOOK must be") as refused:
        asyncio.run(create_alert(project.study()))
    assert "s3cret" not in str(refused.value)
