"""What a forecast stores and shows of a path and its distribution."""

import io

import numpy as np
import pandas as pd
import pytest
from rich.console import Console
from sklearn.metrics import brier_score_loss, mean_pinball_loss

from steadycast import Study, backtest
from steadycast.api.forecasting import forecast_directly
from steadycast.ledger.entries import Ledger
from steadycast.reporting import terminal
from tests.api.project import KEY, series

pytestmark = pytest.mark.usefixtures("no_mlflow")
DATA = series()
LIMIT = round(DATA["y"]["2020-08-10"])
PATH = {"horizons": "1-5", "refit_every": 50, "quantiles": [0.1, 0.5, 0.9], "thresholds": [LIMIT]}


def forecast(study, as_of=None, out=None):
    return forecast_directly(Study.load(study), as_of, out=out)


@pytest.fixture
def narrow(monkeypatch, command):
    """Runs a command in a terminal of 80 columns, and gives what it shows."""

    def run(*words):
        text = io.StringIO()
        options = {"width": 80, "height": 50, "force_terminal": True, "color_system": None}
        monkeypatch.setattr(
            terminal,
            "console",
            lambda stderr=False: Console(file=io.StringIO() if stderr else text, **options),
        )
        assert command(*words).returncode == 0
        return text.getvalue()

    return run


def test_the_ledger_holds_the_backtests_distribution_and_scores_it(project, command, tmp_path):
    study = project.study(**PATH)
    expected = backtest(Study.load(study))
    forecast(study, "2020-08-10")
    run = forecast(study, "2020-08-20")
    for name, key in (("quantiles", "quantile"), ("probabilities", "threshold")):
        theirs = getattr(expected, name).set_index([*KEY, key])
        stored = Ledger.of(run.study).distribution(name)
        assert stored["origin"].nunique() == 11
        for table in (stored, getattr(run.result, name)):
            ours = table.set_index([*KEY, key])
            pd.testing.assert_frame_equal(ours, theirs.loc[ours.index], check_exact=True)

    command("history", study, "--to", tmp_path / "all.csv")
    rows = pd.read_csv(tmp_path / "all.csv")
    assert rows["pinball"].isna().equals(rows["actual"].isna()) and rows["brier"].isna().equals(
        rows["actual"].isna()
    )
    rows = rows.dropna(subset="actual")
    losses = [mean_pinball_loss(rows["actual"], rows[f"quantile_{q}"], alpha=q) for q in PATH["quantiles"]]
    assert rows["pinball"].mean() == pytest.approx(np.mean(losses))
    assert rows["brier"].mean() == pytest.approx(
        brier_score_loss(rows["actual"] > LIMIT, rows[f"above_{LIMIT}"])
    )


def test_a_new_threshold_keeps_the_record_and_begins_with_the_next_origin(project, command):
    before = forecast(project.study(), "2020-08-10")
    study = project.study(thresholds=[LIMIT])
    assert (
        "new thresholds begin with the next origin"
        in command("forecast", study, "--direct", "--as-of", "2020-08-10").stdout
    )
    after = forecast(study, "2020-08-11")
    assert after.record == before.record
    assert set(Ledger.of(after.study).distribution("probabilities")["origin"]) == {pd.Timestamp("2020-08-11")}
    assert (
        Ledger.of(Study.load(project.study(test={"start": "2020-06-01", "every": 7}))).record.id
        != before.record
    )


def test_the_files_are_of_the_runs_own_origin_even_with_nothing_new(project, tmp_path):
    study = project.study(**PATH)
    first = forecast(study, "2020-08-10", tmp_path / "first")
    forecast(study, "2020-08-11")
    again = forecast(study, "2020-08-10", tmp_path / "again")
    assert again.issued.empty and (tmp_path / "again" / "forecast.html").exists()
    for name in ("forecasts", "quantiles", "probabilities"):
        made = getattr(first.result, name)
        order = list(made.columns[:6])
        for folder in ("first", "again"):
            written = pd.read_parquet(tmp_path / folder / f"{name}.parquet")
            assert list(written) == list(made)
            ours, theirs = (
                t.drop(columns="actual", errors="ignore").sort_values(order, ignore_index=True)
                for t in (written, made)
            )
            pd.testing.assert_frame_equal(ours, theirs)


def test_a_folder_that_cannot_be_written_is_refused_before_anything_is_issued(project, command):
    study = project.study()
    done = command("forecast", study, "--direct", "--out", project.folder / "d.csv" / "out")
    assert done.returncode == 2 and "--out" in done.stderr and not Ledger.of(Study.load(study)).newest()


@pytest.mark.parametrize("zone", ["Asia/Tokyo", None])
def test_targets_on_different_clocks_each_keep_their_own(project, zone):
    data = series(pd.date_range("2020-01-01", periods=260, freq="h"))
    sources = {"d": {"path": "d.csv", "timezone": "Europe/Rome"}, "e": {"path": "d.csv", "timezone": zone}}
    study = project.data(data).study(
        sources=sources, target=["d.y", "e.z"], methods=["naive"], test={}, **PATH
    )
    for outlook in forecast(study).report.outlooks:
        path = outlook.path("naive")
        assert list(path["time"].dt.tz_localize(None) - data.index[-1]) == list(
            pd.to_timedelta(range(1, 6), "h")
        )
        assert path["quantile_0.9"].notna().all()


def test_a_narrow_terminal_shows_the_whole_path_first_and_every_actual(project, narrow):
    prices = DATA.assign(y=DATA["y"] * 450)
    study = project.data(prices).study(**PATH | {"horizons": "1-24", "thresholds": [450 * LIMIT]})
    run = forecast(study, "2020-08-10")
    shown = narrow("forecast", study, "--direct", "--as-of", "2020-08-10")
    assert shown.split("\n")[1].startswith("d.y by ols, from 2020-08-10") and "naive" not in shown
    lines = [line.split() for line in shown.splitlines()]
    chances = run.result.probabilities.query("method == 'ols'")["probability"]
    for row, chance in zip(run.issued.query("method == 'ols'").itertuples(), chances, strict=True):
        figures = [f"{value:,.0f}" for value in (row.forecast, row.lower, row.upper)]
        assert [f"{row.time:%F}", str(row.horizon), *figures, terminal.chance(chance)] in [
            line[:6] for line in lines
        ]

    assert "Live record, 6 forecasts from 3 origins" in narrow(
        "forecast", study, "--direct", "--as-of", "2020-08-13"
    )
    history = narrow("history", study)
    assert "…" not in history and all(
        f"{value:,.0f}" in history for value in prices["y"]["2020-08-11":"2020-08-13"]
    )


def test_a_path_gets_one_verdict(project, narrow, tmp_path):
    shown = narrow(
        "backtest", project.study(**PATH | {"horizons": "1-13"}), "--direct", "--out", tmp_path / "out"
    )
    path = pd.read_csv(tmp_path / "out" / "paths.csv").iloc[1]
    assert shown.count("d.y, 1 to 13 ahead: ") == 2 and "Medians" not in shown and " 1 ahead" not in shown
    assert f"{path['rel_mae']:.3f}  {path['verdict'].split()[0]}" in shown and "Brier" in shown
    sizes = [
        len(pd.read_parquet(tmp_path / "out" / f"{name}.parquet"))
        for name in ("forecasts", "quantiles", "probabilities")
    ]
    assert sizes == [sizes[0], 3 * sizes[0], sizes[0]]


def test_no_figure_ends_in_a_point():
    assert [terminal.figure(value) for value in (45167.2, 9999.96, 1234.56)] == ["45,167", "10,000", "1234.6"]
