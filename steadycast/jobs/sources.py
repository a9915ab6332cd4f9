"""A study's sources as one run reads them: each once, through the store."""

from dataclasses import dataclass, field
from datetime import datetime

from steadycast.basics.disk import home
from steadycast.datasets.loading import Loaded, load_source
from steadycast.datasets.store import Store
from steadycast.errors import SourceError
from steadycast.study import Study
from steadycast.study.feeds import load_sources


@dataclass
class Sources:
    """With ``known_at``, the values are those that the store held then."""

    study: Study
    known_at: datetime | None = None
    store: Store = field(default_factory=lambda: Store(home() / "sources"))
    _loaded: dict[str, Loaded] = field(default_factory=dict)
    _outages: dict[str, SourceError] = field(default_factory=dict)

    def read(self, name: str) -> Loaded:
        """Read or fetch a source, unless this run has. An outage met by ``read_ahead`` is raised once."""
        if name in self._outages:
            raise self._outages.pop(name)
        if name not in self._loaded:
            source = self.study.sources[name]
            self._loaded[name] = load_source(name, source, store=self.store, known_at=self.known_at)
        return self._loaded[name]

    def read_ahead(self) -> bool:
        """Read every source, and say whether all answered. A service that is down is left for a retry."""
        for name in self.study.sources:
            try:
                self.read(name)
            except SourceError as outage:
                self._outages[name] = outage
        return not self._outages

    def loaded(self) -> dict[str, Loaded]:
        """Every source by name."""
        return {name: self.read(name) for name in self.study.sources}

    def vintage(self, moment: datetime) -> dict[str, Loaded]:
        """Every source as the store held it at ``moment``. Nothing is fetched."""
        return load_sources(self.study, self.store, refresh=False, known_at=moment)
