"""The study file's JSON Schema. ``make schema`` writes it to ``study.schema.json``, which editors can use."""

import json
import sys
from typing import Any

from pydantic.json_schema import GenerateJsonSchema

from steadycast.study.keys import Study

TEXT, NUMBER = {"type": "string"}, {"type": "integer"}
SHORTHANDS: dict[str, list[dict[str, Any]]] = {
    "Source": [TEXT],
    "Method": [TEXT],
    "Trends": [TEXT, {"type": "array", "items": TEXT}],
    "OpenAQ": [NUMBER, {"type": "array", "items": NUMBER}],
}


class _AsTyped(GenerateJsonSchema):
    """A single entry may stand for any list."""

    def tuple_schema(self, schema: Any) -> dict[str, Any]:
        listed = super().tuple_schema(schema)
        return {"anyOf": [listed, listed["items"]]}


def study_schema() -> dict[str, Any]:
    schema = Study.model_json_schema(schema_generator=_AsTyped)
    for name, forms in SHORTHANDS.items():
        schema["$defs"][name] = {"anyOf": [schema["$defs"][name], *forms]}
    horizon = {"anyOf": [{**NUMBER, "minimum": 1}, {**TEXT, "pattern": r"^[\d\s,–-]+$"}]}
    schema["properties"]["horizons"]["anyOf"] = [{"type": "array", "items": horizon, "minItems": 1}, horizon]
    return {"$schema": _AsTyped.schema_dialect, **schema, "patternProperties": {"^x-": {}}}


if __name__ == "__main__":
    sys.stdout.write(json.dumps(study_schema(), indent=1) + "\n")
