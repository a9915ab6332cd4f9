"""``steadycast read``."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import yaml
from pydantic import ValidationError

from steadycast.datasets.files import ReadOptions, read_path
from steadycast.errors import InputError, suggestion
from steadycast.reporting import terminal
from steadycast.reporting.outputs import write_csv
from steadycast.reporting.table_summary import print_summary


def run(file: Path, *, to: Path | None, settings: Sequence[str]) -> None:
    if to and to.exists() and file.exists() and to.samefile(file):
        raise InputError(f"--to would overwrite {file} itself; choose another file")
    table = read_path(file, parse_options(settings))
    print_summary(table, str(file), terminal.console())
    if to:
        write_csv(to, table.frame.reset_index())
        terminal.say(f"Written to {to}")


def parse_options(settings: Sequence[str]) -> ReadOptions:
    """Reading options from ``KEY=VALUE`` texts, each value as a study file would have it."""
    given: dict[str, Any] = {}
    for setting in settings:
        key, equals, text = setting.partition("=")
        if not equals or key not in ReadOptions.model_fields:
            raise InputError(f"--set {setting}: write KEY=VALUE; {suggestion(key, ReadOptions.model_fields)}")
        try:
            given[key] = text if key in ("delimiter", "decimal", "time_format") else yaml.safe_load(text)
        except yaml.YAMLError:
            given[key] = text
    try:
        return ReadOptions(**given)
    except ValidationError as error:
        problem = error.errors()[0]
        raise InputError(
            f"--set {problem['loc'][0]}: {problem['msg'].removeprefix('Value error, ')}"
        ) from None
