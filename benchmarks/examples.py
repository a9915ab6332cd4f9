"""The example studies, pointed at the real data."""

from pathlib import Path

import yaml

from benchmarks.harness import DATA
from steadycast import Study

EXAMPLES = Path(__file__).parents[1] / "examples"
AIR = ("beijing", "shanghai", "roadside")


def example(file, extra_sources=None, **changes):
    """The study ``examples/FILE.yaml`` with these keys replaced, and no ablation unless they ask."""
    settings = yaml.safe_load((EXAMPLES / f"{file}.yaml").read_text())
    for source in settings["sources"].values():
        source["path"] = str(DATA / Path(source["path"]).relative_to("data"))
    settings["sources"] |= extra_sources or {}
    return Study(**settings | {"ablation": False} | changes)
