"""``steadycast explain``."""

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from steadycast.cli.launch import check_input, run_flow, server_unless, show_logged

if TYPE_CHECKING:
    from steadycast.api.explaining import ExplainRun


def run(file: Path, *, out: Path | None, as_of: str | None, direct: bool) -> None:
    with server_unless(direct) as server:
        from steadycast.api.backtesting import folder_for
        from steadycast.api.explaining import explain_directly, plan_explanation
        from steadycast.api.reading import load_study

        study = load_study(file)
        if server is None:
            _show(explain_directly(study, out, as_of))
        else:
            folder = folder_for(study, out, "explain")
            fetched = check_input(study, partial(plan_explanation, as_of=as_of), as_of)
            _show(run_flow(server, "explain", study, out=str(folder), as_of=as_of, refresh=not fetched))


def _show(done: "ExplainRun") -> None:
    from steadycast.reporting.explanation_tables import print_explanation
    from steadycast.reporting.terminal import moment, print_notes, say
    from steadycast.reporting.verdict import findings

    print_notes([*done.result.notes, *done.explanation.notes])
    print_explanation(done.explanation)
    say(f"\nOver the recent origins, from {moment(done.result.forecasts['origin'].min())}:")
    for sentence in findings(done.result.metrics, done.result.paths):
        say(sentence, "bold")
    say(f"\nOutputs: {done.folder}")
    show_logged(done.logged)
