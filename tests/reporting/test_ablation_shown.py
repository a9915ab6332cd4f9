from dataclasses import replace

import pandas as pd
import pytest

from steadycast import Study
from steadycast.ledger.record import Record
from steadycast.reporting.ablation import ablation_findings, print_ablation, short_table
from steadycast.walkforward.ablation import ABLATION_COLUMNS
from tests.worlds import PLAIN, driven, run


@pytest.fixture(scope="module")
def result():
    frame = driven()
    sources = {"own": frame[["y", "z"]], "planted": frame[["x"]]}
    return run(sources, "own.y", methods="bpa+ols", features=PLAIN, refit_every=50, ablation=True)


def with_rows(result, rows):
    rows = [(target, h, source, gain, gain - 0.1, gain + 0.1, said) for target, h, source, gain, said in rows]
    return replace(result, ablation=pd.DataFrame(rows, columns=ABLATION_COLUMNS))


def test_the_terminal_gives_the_figures_and_a_sentence(result, capsys):
    print_ablation(result)
    shown, row = " ".join(capsys.readouterr().out.split()), result.ablation.iloc[1]
    assert f"own.y planted 1 {row.gain:.1%} {row.gain_low:.1%} to {row.gain_high:.1%} helps" in shown
    assert (
        f"own.y: Using planted helps: bpa+ols has {row.gain:.1%} less error than without. "
        "There is no evidence that the rest of own helps bpa+ols."
    ) in shown


def test_many_horizons_share_a_row_for_each_verdict(result):
    rows = [
        ("a.y", h, "b", 0.3 - h / 100, "helps" if h < 7 or h == 9 else "no evidence") for h in range(1, 25)
    ]
    rows += [("a.y", h, "c", -0.05, "hurts") for h in range(1, 25)]
    many = with_rows(result, rows)
    assert short_table(many.ablation).to_numpy().tolist() == [
        ["a.y", "b", "1-6, 9", "21.0% to 29.0%", "helps"],
        ["a.y", "b", "7-8, 10-24", "6.0% to 23.0%", "no evidence"],
        ["a.y", "c", "1-24", "-5.0%", "hurts"],
    ]
    assert ablation_findings(many) == [
        "a.y: Using b helps at 1-6, 9 ahead: bpa+ols has 21.0% to 29.0% less error than without. "
        "Using c hurts at 1-24 ahead: bpa+ols has 5.0% more error than without."
    ]


def test_many_targets_are_counted(result):
    many = with_rows(
        result, [(f"a.y{k}", 1, "b", 0.1, "helps" if k < 3 else "no evidence") for k in range(40)]
    )
    assert list(short_table(many.ablation)["targets and horizons"]) == ["3", "37"]
    assert ablation_findings(many) == ["b helps bpa+ols in 3 of 40 targets and horizons, and hurts in 0."]


def test_ablation_starts_no_new_record():
    on, off = (Study(sources={"a": "a.csv"}, target="a.y", ablation=flag) for flag in (True, False))
    assert Record.of(on) == Record.of(off)
