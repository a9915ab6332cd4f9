"""The backtest job: read, walk forward, write the outputs, log."""

from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

from steadycast import tracking
from steadycast.api.backtesting import run_backtest
from steadycast.datasets.table import Note
from steadycast.jobs.job import Job, MethodFailedError
from steadycast.jobs.sources import Sources
from steadycast.jobs.steps import Steps
from steadycast.ledger.entries import Ledger
from steadycast.ledger.reference import keep_reference
from steadycast.reporting.bundle import backtest_files
from steadycast.reporting.outputs import output_folder, write_outputs
from steadycast.reporting.terminal import progress
from steadycast.results import BacktestResult
from steadycast.study import Study
from steadycast.study.demo import demo_study
from steadycast.study.inputs import listing
from steadycast.study.plan import Plan, make_plan


@dataclass(frozen=True)
class BacktestRun:
    """A backtest's result, and where its files and its log went."""

    result: BacktestResult
    folder: Path
    logged: tracking.Logged

    def raise_if_failed(self) -> None:
        """Fail the run if any method has the verdict ``failed``."""
        rows = self.result.metrics.query("verdict == 'failed'")
        if failed := [f"{row.method} ({row.target}, {row.horizon} ahead)" for row in rows.itertuples()]:
            raise MethodFailedError(
                f"naive stood in for most forecasts of {listing(failed)}. The outputs are written, and the "
                "warnings give the cause; correct the method's settings or remove it",
                self,
            )


class BacktestJob(Job[BacktestRun]):
    """With no study file, the demo."""

    def __init__(self, study: str | Path | None, out: str | Path | None = None) -> None:
        super().__init__(Sources(Study.load(study) if study else demo_study()))
        self.folder = output_folder(Path(out) if out else None, self.study.name, "backtest")
        self.ledger = Ledger.of(self.study)

    @cached_property
    def plan(self) -> Plan:
        return make_plan(self.study, self.sources.loaded())

    def prepare(self) -> Plan:
        return self.plan

    def run(self, steps: Steps) -> BacktestRun:
        steps.read(self.sources)
        with progress("Planning"):
            steps.call("plan", self.prepare)
        tracking.warm_up()
        with steps.runner() as runner, progress(self.study.name, len(self.plan.tracks)) as advance:
            result = run_backtest(self.plan, runner, self.saved, advance)
        result = replace(result, notes=(*result.notes, *self._keep_for_watching(result)))
        with progress("Writing the report"):
            files = steps.call("write-outputs", lambda: self._write(result))
        logged = steps.call("log-to-mlflow", lambda: tracking.log_backtest(result, files))
        return BacktestRun(result, self.folder, logged)

    def _keep_for_watching(self, result: BacktestResult) -> list[Note]:
        try:
            keep_reference(self.ledger, result.forecasts)
        except OSError as error:
            return [Note(f"live forecasts will not be compared with this backtest: {error}", warning=True)]
        return []

    def _write(self, result: BacktestResult) -> list[Path]:
        return write_outputs(self.folder, backtest_files(self.plan, result))
