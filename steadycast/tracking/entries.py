"""What waits in the queue: a tree of runs, as MLflow is to show it."""

from pydantic import BaseModel

FORMAT_VERSION = 1

# What an entry's folder may hold.
MANIFEST = "entry.json"
ARTIFACTS = "artifacts"
CURVES = "curves.parquet"
FORECASTERS = "forecasters.pickle"
EXAMPLE = "example.parquet"


class Run(BaseModel):
    """``key`` is stored as a tag. A run that is found by it is completed, and never made twice."""

    key: str
    name: str
    params: dict[str, str] = {}
    metrics: dict[str, float] = {}
    tags: dict[str, str] = {}


class Model(BaseModel):
    """A fitted model, which ``key`` tells from the other models of its run."""

    key: str
    params: dict[str, str]
    requirements: list[str]


class Entry(BaseModel):
    """A parent run and its children. ``started`` and ``ended`` are in milliseconds since 1970."""

    version: int = FORMAT_VERSION
    experiment: str
    started: int
    ended: int
    parent: Run
    children: list[Run] = []
    model: Model | None = None
