"""The ingest job: refresh the sources, and nothing else."""

from dataclasses import dataclass
from pathlib import Path

from steadycast.datasets.table import Note
from steadycast.jobs.job import Job
from steadycast.jobs.sources import Sources
from steadycast.jobs.steps import Steps
from steadycast.study import Study
from steadycast.study.feeds import SourceState, as_feeds, source_notes, source_state


@dataclass(frozen=True)
class IngestRun:
    """Each source as it now stands, and what was done in reading it."""

    study: Study
    sources: tuple[SourceState, ...]
    notes: tuple[Note, ...]


class IngestJob(Job[IngestRun]):
    logs = False

    def __init__(self, study: str | Path) -> None:
        super().__init__(Sources(Study.load(study)))

    def run(self, steps: Steps) -> IngestRun:
        steps.read(self.sources)
        loaded = self.sources.loaded()
        feeds = as_feeds(self.study, loaded)
        states = tuple(source_state(feed, loaded[name]) for name, feed in feeds.items())
        return IngestRun(self.study, states, tuple(source_notes(feeds)))
