import json
import re
import subprocess
import sys
from importlib import metadata

import pytest

from steadycast.tracking.export import requirements
from tests.release.project import STUDY, sales, steadycast

# Loads a model where only the listed packages, of all that are installed, can be imported.
LOAD = """
import sys
from importlib.machinery import BuiltinImporter, FrozenImporter, PathFinder
from importlib.metadata import packages_distributions

folder, *allowed = sys.argv[1:]
absent = {"steadycast", *packages_distributions()} - {*allowed, *sys.modules, *sys.stdlib_module_names}

class Hiding(PathFinder):
    @classmethod
    def find_spec(cls, name, path=None, target=None):
        return None if name in absent else super().find_spec(name, path, target)

sys.meta_path[:] = [BuiltinImporter, FrozenImporter, Hiding]
import mlflow.pyfunc
model = mlflow.pyfunc.load_model(folder)
assert model.predict(model.input_example)["forecast"].notna().all()
"""
REGRESSOR = """
from sklearn.linear_model import LinearRegression

class Mine(LinearRegression):
    pass
"""


def install(folder, package, origin=None):
    """Lay out a user's library with one regressor, as pip would."""
    (folder / f"{package}.py").write_text(REGRESSOR)
    record = folder / f"{package}_library-1.2.dist-info"
    record.mkdir()
    (record / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {package}-library\nVersion: 1.2\n")
    (record / "top_level.txt").write_text(f"{package}\n")
    if origin:
        (record / "direct_url.json").write_text(json.dumps(origin))


def installed_packages(pins):
    """The importable packages that installing ``pins`` would bring, with their own dependencies."""
    waiting, names = list(pins), set()
    while waiting:
        try:
            library = metadata.distribution(re.split(r"[^\w.-]", waiting.pop())[0])
        except metadata.PackageNotFoundError:  # it is for another platform
            continue
        if library.name not in names:
            names.add(library.name)
            waiting += [line for line in library.requires or [] if "extra ==" not in line]
    return [package for package, owners in metadata.packages_distributions().items() if names & set(owners)]


def test_a_logged_model_loads_with_nothing_but_its_requirements(tmp_path, monkeypatch):
    install(tmp_path, "forest")
    monkeypatch.syspath_prepend(tmp_path)
    sales("2020-05-31").to_csv(tmp_path / "shop.csv")
    (tmp_path / "study.yaml").write_text(STUDY.partition("methods:")[0] + "methods: [auto, forest.Mine]\n")
    steadycast(tmp_path, "forecast", "study.yaml", "--direct")

    (manifest,) = tmp_path.glob("home/mlflow-artifacts/**/MLmodel")
    pins = manifest.with_name("requirements.txt").read_text().split()
    assert {f"lightgbm=={metadata.version('lightgbm')}", "forest-library==1.2"} <= set(pins)
    assert not [pin for pin in pins if pin.startswith(("steadycast", "pytest", "numba", "prefect"))]

    def load(packages):
        arguments = [manifest.parent, *packages]
        return subprocess.run([sys.executable, "-c", LOAD, *arguments], cwd=tmp_path, capture_output=True)

    packages = installed_packages(pins)
    assert (done := load(packages)).returncode == 0, done.stderr.decode()
    assert b"lightgbm" in load(set(packages) - {"lightgbm"}).stderr


@pytest.mark.parametrize("kind", ["dir_info", "vcs_info"])
def test_a_private_library_is_not_asked_of_a_public_index(tmp_path, monkeypatch, kind):
    install(tmp_path, kind, {"url": tmp_path.as_uri(), kind: {}})
    monkeypatch.syspath_prepend(tmp_path)
    assert requirements([kind, "numpy"]) == [f"numpy=={metadata.version('numpy')}"]
