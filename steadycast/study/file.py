"""Reading a study's YAML safely."""

from pathlib import Path
from typing import Any

import yaml

from steadycast.errors import InputError

MAX_BYTES = 1_000_000
MAX_VALUES = 200_000
MAX_DEPTH = 30


def read_study_file(file: Path) -> dict[str, Any]:
    """The settings in a file. Repeated keys, and files past the limits once aliases expand, are refused.

    Top-level keys that start with ``x-`` are the user's own, as a home for YAML anchors, and are left out.
    """
    try:
        with file.open("rb") as stream:
            data = stream.read(MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"cannot read the study: {error.strerror}; check the path") from None
    if len(data) > MAX_BYTES:
        raise InputError(f"a study file may hold {MAX_BYTES:,} bytes at most; is this a data file?")
    try:
        loader = yaml.SafeLoader(data)
        root = loader.get_single_node()
        if not isinstance(root, yaml.MappingNode):
            raise InputError("this is not a study; steadycast init FILE --target NAME writes one")
        _check_nodes(root)
        settings = loader.construct_document(root)
    except RecursionError:
        raise InputError(f"settings may nest {MAX_DEPTH} deep at most") from None
    except yaml.MarkedYAMLError as error:
        line = f"line {error.problem_mark.line + 1}: " if error.problem_mark else ""
        raise InputError(f"{line}not valid YAML ({error.problem}); check quotes and indentation") from None
    except yaml.YAMLError:
        raise InputError("not readable as text; save the study as UTF-8") from None
    except InputError:
        raise
    except ValueError as error:
        raise InputError(f"a date or number is not valid: {error}") from None
    return {str(key): value for key, value in settings.items() if not str(key).startswith("x-")}


def _check_nodes(root: yaml.Node) -> None:
    waiting, seen = [(root, 0)], 0
    while waiting:
        node, depth = waiting.pop()
        seen += 1
        if depth > MAX_DEPTH or seen + len(waiting) > MAX_VALUES:
            raise InputError(
                f"with its aliases expanded a study may hold {MAX_VALUES:,} values, {MAX_DEPTH} deep, at most"
            )
        if isinstance(node, yaml.MappingNode):
            _refuse_repeats([key for key, _ in node.value])
            waiting.extend((part, depth + 1) for pair in node.value for part in pair)
        elif isinstance(node, yaml.SequenceNode):
            waiting.extend((item, depth + 1) for item in node.value)


def _refuse_repeats(keys: list[yaml.Node]) -> None:
    seen = set()
    for key in keys:
        if isinstance(key, yaml.ScalarNode) and key.value != "<<":
            if key.value in seen:
                raise InputError(f'line {key.start_mark.line + 1}: "{key.value}" is set twice; keep one')
            seen.add(key.value)
