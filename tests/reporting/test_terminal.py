import io
from functools import cache

import numba
import numpy as np
import pytest
from rich.console import Console

from steadycast.reporting import terminal
from steadycast.reporting.verdict import findings
from steadycast.walkforward.scores import direction_calls
from tests.worlds import PLAIN, driven, run


@cache
def metrics():
    return run({"a": driven()}, "a.y", methods=["ols", "ridge"], features=PLAIN).metrics


def screen(monkeypatch, **options):
    text = io.StringIO()
    monkeypatch.setattr(terminal, "console", lambda **_: Console(file=text, **options))
    return text


def test_a_forecast_of_no_change_is_no_call():
    actual, last = np.array([1.0, 1, -1, 0, 1]), np.zeros(5)
    assert direction_calls(actual, last, np.array([0, 2, 2, 2, 2.0])) == {"call_rate": 0.8, "da_calls": 0.5}
    silent = direction_calls(actual, last, last)
    assert silent["call_rate"] == 0 and np.isnan(silent["da_calls"])


def test_no_stable_predictor_is_said_only_of_the_methods_that_had_none():
    table = metrics().assign(verdict="no evidence", verdict_simple="no evidence", refits=[0, 10, 10])
    (some,), (every,) = (findings(table.assign(empty_refits=[0, 9, empty])) for empty in (1, 9))
    assert some.endswith(". ols kept no predictor in most windows.") and "stable" not in some
    assert every.endswith("In most windows no predictor was stable.")


@pytest.mark.parametrize(("width", "tables"), [(80, 2), (160, 1)])
def test_every_score_is_shown_whole_at_any_width(monkeypatch, width, tables):
    text = screen(monkeypatch, width=width)
    terminal.print_metrics(metrics())
    assert text.getvalue().count("\nmethod ") == tables
    for name, (heading, show) in terminal.SCORES.items():
        assert heading in text.getvalue() and str(show(metrics()[name][1])) in text.getvalue()


def test_the_bar_says_when_numba_compiles_and_then_names_the_work_again(monkeypatch):
    screen(monkeypatch, force_terminal=True)
    shown, update = [], terminal.Progress.update

    def watched(bar, task, **changes):
        update(bar, task, **changes)
        shown.append(bar.tasks[0].description)

    monkeypatch.setattr(terminal.Progress, "update", watched)
    with terminal.progress("study", 1):
        numba.njit(lambda value: value + 1)(1)
    assert (shown[0], shown[-1]) == (terminal.COMPILING, "study")
