import importlib
import pkgutil

import pytest

import benchmarks

MODULES = [
    found.name
    for found in pkgutil.walk_packages(benchmarks.__path__, "benchmarks.")
    if ".theirs" not in found.name  # these need the peers' environment
]


@pytest.mark.parametrize("name", MODULES)
def test_a_benchmark_imports_and_says_what_it_is_for(name):
    assert importlib.import_module(name).__doc__
