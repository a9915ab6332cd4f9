"""The forecast job: read, forecast what the ledger lacks, score what has matured, watch, log."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import cached_property
from pathlib import Path

import pandas as pd

from steadycast import tracking
from steadycast.api.forecasting import run_forecast
from steadycast.datasets.table import Note
from steadycast.errors import InputError
from steadycast.jobs.catching_up import Origin, by_vintage, narrowed, origins_of
from steadycast.jobs.job import Job, MethodFailedError
from steadycast.jobs.sources import Sources
from steadycast.jobs.steps import Steps
from steadycast.ledger.entries import Issue, Ledger, Newest
from steadycast.ledger.reference import read_reference
from steadycast.ledger.watching import Watch, watch
from steadycast.reporting.terminal import progress
from steadycast.results import ForecastResult
from steadycast.study import Study
from steadycast.study.as_of import AsOf
from steadycast.study.feeds import SourceState
from steadycast.study.freshness import target_notes
from steadycast.study.inputs import listing
from steadycast.study.origins import Live
from steadycast.study.plan import Plan, make_plan
from steadycast.walkforward.engine import Runner
from steadycast.walkforward.track import Track


@dataclass(frozen=True, repr=False)
class ForecastRun:
    """``issued`` holds the rows of ``ledger`` that this run added. With none, ``result`` is None."""

    study: Study
    record: str
    issued: pd.DataFrame
    ledger: pd.DataFrame
    result: ForecastResult | None
    watch: Watch
    sources: tuple[SourceState, ...]
    notes: tuple[Note, ...]
    logged: tracking.Logged

    @property
    def headline(self) -> str:
        """What the run did, in a sentence."""
        if self.issued.empty:
            return "Nothing new: the ledger already has the forecasts from the newest origin."
        late, fallbacks = int(self.issued["late"].sum()), int(self.issued["fallback"].sum())
        said = f"Forecasts issued: {len(self.issued):,}" + (f", {late:,} of them late." if late else ".")
        return said + (f" Naive stood in for the method in {fallbacks:,}." if fallbacks else "")

    def raise_if_failed(self) -> None:
        """Fail the run if a method failed at its newest origin."""
        failures = self.result.failures if self.result else {}
        if failed := [
            f"{method} ({target}, {h} ahead: {why})" for (target, method, h), why in failures.items()
        ]:
            raise MethodFailedError(
                f"naive stood in for the newest forecast of {listing(failed)}. The ledger marks that as a "
                "fallback, and has the other forecasts; correct the method's settings or remove it",
                self,
            )


class ForecastJob(Job[ForecastRun]):
    """``as_of`` replays a moment on the store's vintages. A ``scheduled`` run uses what it fetches."""

    def __init__(
        self, study: str | Path, as_of: str | None = None, scheduled: datetime | None = None
    ) -> None:
        loaded = Study.load(study)
        self._zone = loaded.schedule.timezone if loaded.schedule else None
        self._scheduled = None if as_of else scheduled
        self._as_of = AsOf.of(when, self._zone) if (when := as_of or scheduled) else None
        super().__init__(Sources(loaded, self._as_of.instant if as_of and self._as_of else None))
        self.ledger = Ledger.of(loaded)
        self._notes: list[Note] = []

    def prepare(self) -> list[Origin]:
        return self._origins

    def run(self, steps: Steps) -> ForecastRun:
        steps.read(self.sources)
        with progress("Planning"):
            steps.call("plan", self.prepare)
        tracking.warm_up()
        issues, result = self._forecast(steps) if self._origins else ([], None)
        targets = [track.target for track in self._tracks.values()]
        moment = steps.call("append-to-ledger", lambda: self.ledger.append(issues, targets, self._vintage))
        table = self.ledger.table()
        issued = table[table["issued"] == moment].reset_index(drop=True)
        result = result if len(issued) else None  # a run beside this one was first
        record, study = self.ledger.record.id, self.study
        watched = steps.call("watch", lambda: watch(table, read_reference(self.ledger), study.level))
        logged = steps.call("log-to-mlflow", lambda: tracking.log_forecast(study, record, table, result))
        standing = [] if result else _standing_fallbacks(table)
        notes = tuple(dict.fromkeys([*self._plan.notes(), *self._target_notes(), *self._notes, *standing]))
        return ForecastRun(study, record, issued, table, result, watched, self._plan.sources, notes, logged)

    @cached_property
    def _before(self) -> dict[str, Newest]:
        return self.ledger.newest()

    @cached_property
    def _live(self) -> Live:
        return Live(self._as_of, {target: newest.origin for target, newest in self._before.items()})

    @cached_property
    def _plan(self) -> Plan:
        return make_plan(self.study, self.sources.loaded(), self._live)

    @cached_property
    def _vintage(self) -> pd.Timestamp:
        now = datetime.now(UTC)
        return pd.Timestamp(min(self.sources.known_at or now, now))

    @cached_property
    def _tracks(self) -> dict[str, Track]:
        """One for each target, as a target's tracks all want the same origins."""
        return {track.target.name: track for track in self._plan.tracks}

    @cached_property
    def _origins(self) -> list[Origin]:
        return [
            origin
            for name, track in self._tracks.items()
            if not self.ledger.holds(name, track.target.times[track.wanted[-1]])
            for origin in origins_of(track, self._before.get(name), self._zone, self._vintage)
        ]

    def _forecast(self, steps: Steps) -> tuple[list[Issue], ForecastResult]:
        issues: list[Issue] = []
        with steps.runner() as runner:
            for plan, origins in self._plans():
                result = self._walk(plan, runner)
                vintage = max(origin.moment or self._vintage for origin in origins)
                issues += [
                    Issue(rows, vintage, self._overdue(name)) for name, rows in result.by_target.items()
                ]
        self._notes += result.notes
        return issues, result

    def _plans(self) -> Iterator[tuple[Plan, Sequence[Origin]]]:
        """The last is on the run's own data, and has the newest origins."""
        current = self.sources.loaded()
        for data, origins in by_vintage(self._origins, current, self.sources.vintage):
            try:
                plan = narrowed(
                    self._plan if data is current else make_plan(self.study, data, self._live), origins
                )
            except InputError as error:
                self._notes.append(Note(f"{len(origins):,} missed origins are not caught up: {error}", True))
            else:
                if plan.tracks:
                    yield plan, origins

    def _walk(self, plan: Plan, runner: Runner) -> ForecastResult:
        with progress(self.study.name, len(plan.tracks)) as advance:
            return run_forecast(plan, runner, self.saved, advance)

    def _target_notes(self) -> Iterator[Note]:
        now = self._as_of.moment if self._as_of else self._vintage
        for track in self._tracks.values():
            column = self._plan.specs[track.target.name, track.config.name].column
            yield from target_notes(track.target, self._plan.feeds[column.source], track.wanted[-1], now)

    def _overdue(self, target: str) -> bool:
        """A scheduled run that starts a whole step late is forecasting what has already happened."""
        step = self._tracks[target].target.frequency.step
        return self._scheduled is not None and bool(self._vintage - self._scheduled >= step)


def _standing_fallbacks(ledger: pd.DataFrame) -> list[Note]:
    """A run that issues nothing still warns if the newest forecasts in the ledger are fallbacks."""
    newest = ledger[ledger["origin"] == ledger.groupby("target")["origin"].transform("max")]
    methods = list(newest.loc[newest["fallback"], "method"].unique())
    message = f"naive stood in for {listing(methods)} in the ledger's newest forecasts"
    return [Note(message, warning=True)] if methods else []
