"""``steadycast forecast``."""

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from steadycast.cli.launch import check_input, run_flow, server_unless, show_logged

if TYPE_CHECKING:
    from steadycast.api.forecasting import ForecastRun


def run(file: Path, *, as_of: str | None, direct: bool, dask: str | None) -> None:
    with server_unless(direct) as server:
        from steadycast.api.forecasting import forecast_directly, plan_forecast
        from steadycast.api.reading import load_study

        study = load_study(file)
        if server is None:
            done = forecast_directly(study, as_of, dask)
        else:
            fetched = check_input(study, partial(plan_forecast, as_of=as_of), as_of, dask)
            done = run_flow(server, "forecast", study, as_of=as_of, dask=dask, refresh=not fetched)
        _show(done)
    done.raise_if_failed()


def _show(done: "ForecastRun") -> None:
    from steadycast.cli.history import SHOWN, print_forecasts
    from steadycast.datasets.table import Note
    from steadycast.reporting.terminal import print_notes, say
    from steadycast.study.inputs import listing

    print_notes(done.notes)
    if done.result:
        print_forecasts(f"Forecasts of {done.study.name}", done.issued)
        say("")
        moved = [(case, now) for case, now in done.result.predictors.items() if now.came or now.went]
        for (target, method, horizon), now in moved[:SHOWN]:
            came, went = (listing(names) or "none" for names in (now.came, now.went))
            say(f"{target}, {method}, {horizon} ahead: at the newest refit, came {came}; went {went}", "dim")
    say(done.headline, "bold")
    say(done.watch.summary)
    print_notes(Note(str(alarm), warning=True) for alarm in done.watch.alarms)
    show_logged(done.logged)
