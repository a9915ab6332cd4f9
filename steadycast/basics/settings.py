"""The base of every block of settings: frozen, and strict about its keys."""

from collections.abc import Iterable, Mapping
from typing import Annotated, Any

from pydantic import BaseModel, BeforeValidator, ConfigDict, model_validator

from steadycast.errors import suggestion

LONGEST_RANGE = 1_000_000


def refuse_unknown_keys(given: Any, valid: Iterable[str]) -> None:
    """Raise ``ValueError``, naming the nearest valid key, if the mapping ``given`` has any other."""
    choices = list(valid)
    for key in given if isinstance(given, Mapping) else ():
        if key not in choices:
            raise ValueError(f'unknown key "{key}"; {suggestion(str(key), choices)}')


def _listed(value: Any) -> Any:
    if isinstance(value, range) and len(value) > LONGEST_RANGE:
        raise ValueError(f"{value} is too long to list; shorten it")
    return (
        list(value)
        if isinstance(value, Iterable)
        and not (isinstance(value, str | Mapping | BaseModel) or hasattr(value, "fit"))
        else [value]
    )


OneOrMore = BeforeValidator(_listed)
Names = Annotated[tuple[str, ...], OneOrMore]


class Settings(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", use_attribute_docstrings=True)

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, given: Any) -> Any:
        refuse_unknown_keys(given, cls.model_fields)
        return given
