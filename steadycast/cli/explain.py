"""``steadycast explain``."""

from pathlib import Path

from steadycast import tracking
from steadycast.api.backtesting import run_backtest
from steadycast.basics.disk import home, slug
from steadycast.cli.launch import show_logged
from steadycast.datasets.store import Store
from steadycast.errors import InputError
from steadycast.explaining import explain, looking_back
from steadycast.reporting import terminal
from steadycast.reporting.bundle import explanation_files
from steadycast.reporting.explanation_tables import print_explanation
from steadycast.reporting.outputs import output_folder, write_outputs
from steadycast.reporting.verdict import findings
from steadycast.runners.threads import threads
from steadycast.study import Study
from steadycast.study.as_of import AsOf
from steadycast.study.feeds import load_sources
from steadycast.study.origins import Live
from steadycast.study.plan import make_plan
from steadycast.walkforward.cache import WindowCache


def run(file: Path, *, out: Path | None, as_of: str | None) -> None:
    study = Study.load(file)
    folder = output_folder(out, study.name, "explain")
    tracking.warm_up()
    when = AsOf.of(as_of, study.schedule.timezone if study.schedule else None) if as_of else None
    loaded = load_sources(study, Store(home() / "sources"), known_at=when.instant if when else None)
    plan = looking_back(make_plan(study, loaded, Live(when)))
    if not any(track.config.pipeline.models for track in plan.tracks):
        raise InputError(
            f"{file}: its methods use no predictors, so there is nothing to explain; add bpa+ols"
        )
    with threads() as runner, terminal.progress("Explaining", len(plan.tracks)) as advance:
        result = run_backtest(plan, runner, WindowCache(home() / "windows" / slug(study.name)), advance)
        explanation = explain(plan, result, plan.tracks)
    files = write_outputs(folder, explanation_files(result, explanation))
    terminal.print_notes([*result.notes, *explanation.notes])
    print_explanation(explanation)
    terminal.say(f"\nOver the recent origins, from {terminal.moment(result.forecasts['origin'].min())}:")
    for sentence in findings(result.metrics):
        terminal.say(sentence, "bold")
    terminal.say(f"\nOutputs: {folder}")
    show_logged(tracking.log_explanation(result, files, as_of))
