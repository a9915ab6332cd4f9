"""Describes the public interface of whichever Steadycast can be imported, as lists of short facts.

Run against the release, this wrote ``fixtures/interface.json``. Later code may add facts, but must lose none.
"""

import dataclasses
import inspect
import json
import re
import subprocess
import sys
import typing
from importlib.resources import files
from pathlib import Path
from pkgutil import resolve_name

SELECTORS = (
    "BPA SBS ScreenedBPA RFE SRFE WRFE VIF Forward LagOrder Granger LassoSelector RelaxedLassoSelector "
    "AdaptiveLassoSelector ElasticNetSelector"
)
MODELS = (
    "OLS Ridge Lasso RelaxedLasso AdaptiveLasso ElasticNet PCR PLS LSSVR VIFRegression MedianRidge "
    "BoostedTrees"
)
ESTIMATORS = [
    *(f"steadycast.selectors:{name}" for name in SELECTORS.split()),
    *(f"steadycast.models:{name}" for name in MODELS.split()),
]
FLOWS = [f"steadycast.flows.{name}:{name}_flow" for name in ("backtest", "forecast", "ingest")]
FUNCTIONS = [
    "steadycast:backtest",
    "steadycast:Study.load",
    "steadycast:Study.to_yaml",
    "steadycast.inference.coefficients:lasso_uncertainty",
    "steadycast.inference.after_selection:bootstrap_selection",
    "steadycast.inference.granger:granger_tests",
    "steadycast.inference.granger:windowed_granger_tests",
]
COMMANDS = ["", "backtest", "forecast", "history", "explain", "read", "init", "ingest", "serve", "ui"]
# What these attributes hold is described elsewhere, or is internal.
OPAQUE = {"study", "forecasters"}


def _callables():
    for path in [*ESTIMATORS, *FLOWS, *FUNCTIONS]:
        found = resolve_name(path)
        yield path, getattr(found, "fn", found)
        if path in ESTIMATORS:
            yield f"{path}.fit", found.fit


def _parameters(function):
    every = inspect.signature(function).parameters.values()
    return [one for one in every if one.kind not in (one.VAR_POSITIONAL, one.VAR_KEYWORD)]


def parameters():
    """Each parameter's name, whether it can be left out, and its place if it can be passed by position."""

    def facts(function):
        for place, one in enumerate(_parameters(function)):
            yield one.name
            if one.kind != one.KEYWORD_ONLY:
                yield f"{one.name} in place {place}"
            if one.default is not one.empty:
                yield f"{one.name} is optional"

    return {path: list(facts(function)) for path, function in _callables()}


def required():
    """The parameters that a caller must give. These lists alone may shrink, and must not grow."""
    return {
        path: [one.name for one in _parameters(function) if one.default is one.empty]
        for path, function in _callables()
    }


def _attributes(hint, prefix=""):
    for inner in typing.get_args(hint):
        yield from _attributes(inner, prefix)
    if inspect.isclass(hint) and hint.__module__.startswith("steadycast."):
        fields = typing.get_type_hints(hint)
        inherited = set(dir(tuple)) if not dataclasses.is_dataclass(hint) else set()
        for name in sorted({*fields, *dir(hint)} - inherited):
            if not name.startswith("_"):
                yield prefix + name
                if name in fields and name not in OPAQUE and prefix.count(".") < 2:
                    yield from _attributes(fields[name], f"{prefix}{name}.")


def results():
    """The attributes of what each flow and function is declared to return, such as ``logged.where``."""
    return {
        path: list(dict.fromkeys(_attributes(typing.get_type_hints(function)["return"])))
        for path, function in _callables()
        if path not in ESTIMATORS and not path.endswith(".fit") and "Study" not in path
    }


def flags():
    """The flags in each command's help."""
    helps = {
        command: subprocess.check_output(
            [sys.executable, "-m", "steadycast", *command.split(), "--help"], text=True
        )
        for command in COMMANDS
    }
    return {name: sorted(set(re.findall(r"(?<![\w-])--?[a-z][\w-]*", text))) for name, text in helps.items()}


def study_keys():
    """Every key of a study by its path, and every word that a key can be set to."""
    schema = json.loads(files("steadycast").joinpath("study.schema.json").read_text(encoding="utf-8"))

    def facts(node, path):
        if not isinstance(node, dict):
            return
        if "$ref" in node:
            yield from facts(schema["$defs"][node["$ref"].rpartition("/")[2]], path)
        for value in node.get("enum", [node["const"]] if "const" in node else []):
            yield f"{path}: {value}"
        for inner in [*node.get("anyOf", []), node.get("items"), node.get("additionalProperties")]:
            yield from facts(inner, path)
        for key, inner in node.get("properties", {}).items():
            yield f"{path}.{key}"
            yield from facts(inner, f"{path}.{key}")

    return {"study": sorted(set(facts(schema, "study")))}


PARTS = {part.__name__: part for part in (parameters, required, results, flags, study_keys)}

if __name__ == "__main__":
    lines = [
        f'"{name}": {{\n'
        + ",\n".join(f' "{key}": {json.dumps(facts)}' for key, facts in part().items())
        + "\n}"
        for name, part in PARTS.items()
    ]
    Path(sys.argv[1]).write_text("{\n" + ",\n".join(lines) + "\n}\n", encoding="utf-8")
