"""The backtest job: read, walk forward, write the outputs, log."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from steadycast.backtesting import run_backtest
from steadycast.demo import demo_study
from steadycast.jobs.job import Job
from steadycast.jobs.sources import Sources
from steadycast.jobs.steps import Steps
from steadycast.planning.plan import Plan, make_plan
from steadycast.reporting.bundle import backtest_files
from steadycast.reporting.outputs import output_folder, write_outputs
from steadycast.reporting.terminal import progress
from steadycast.results import BacktestResult
from steadycast.study import Study


@dataclass(frozen=True)
class BacktestRun:
    """A backtest's result, and where its files went."""

    result: BacktestResult
    folder: Path


class BacktestJob(Job[BacktestRun]):
    """With no study file, the demo."""

    def __init__(self, study: str | Path | None, out: str | Path | None = None) -> None:
        super().__init__(Sources(Study.load(study) if study else demo_study()))
        self.folder = output_folder(Path(out) if out else None, self.study.name, "backtest")

    @cached_property
    def plan(self) -> Plan:
        return make_plan(self.study, self.sources.loaded())

    def prepare(self) -> None:
        _ = self.plan

    def run(self, steps: Steps) -> BacktestRun:
        steps.read(self.sources)
        steps.call("plan", self.prepare)
        with steps.runner() as runner, progress(self.study.name, len(self.plan.tracks)) as advance:
            result = run_backtest(self.plan, runner, self.saved, advance)
        steps.call("write-outputs", lambda: self._write(result))
        return BacktestRun(result, self.folder)

    def _write(self, result: BacktestResult) -> list[Path]:
        return write_outputs(self.folder, backtest_files(self.plan, result))
