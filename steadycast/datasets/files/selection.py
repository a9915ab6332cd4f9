"""The ``columns`` setting: which series a user wants."""

from dataclasses import replace
from fnmatch import fnmatchcase

from steadycast.datasets.files.options import ReadOptions
from steadycast.datasets.files.sheet import Column
from steadycast.datasets.files.vocabulary import names_time
from steadycast.datasets.names import column_name, find_name
from steadycast.datasets.table import Table
from steadycast.datasets.versions import PUBLISHED
from steadycast.errors import InputError, suggestion


def asked_for(column: Column, options: ReadOptions) -> bool:
    """Whether the user names a column outright, alone or behind the name of a ticker, a site or a file."""
    spellings = (f"_{column.name}", f"_{column_name(column.heading)}")
    return any(
        f"_{column_name(typed)}".endswith(spellings) for typed in options.columns or () if "*" not in typed
    )


def may_be_wanted(column: Column, options: ReadOptions) -> bool:
    """Whether a column has to be read. One that is not wanted cannot spoil the others."""
    if options.columns is None or asked_for(column, options):
        return True
    return any("*" in typed or column.name.endswith(f"_{column_name(typed)}") for typed in options.columns)


def select(table: Table, name: str, options: ReadOptions, known: list[str]) -> Table:
    """The table with only the columns that were asked for. ``known`` has those that were never read."""
    if options.columns is None:
        return table
    headings = {column: table.headings.get(column, column) for column in table.frame.columns}
    chosen: dict[str, str] = {}
    for typed in options.columns:
        found = columns_meant(headings, typed)
        # The time is always kept, so naming it beside the series does no harm.
        the_time = names_time(column_name(typed)) and len(options.columns) > 1 and column_name(typed) in known
        if not found and not the_time:
            choices = dict.fromkeys([*headings, *(each for each in known if not names_time(each))])
            choices.pop(column_name(typed), None)
            raise InputError(f'{name} has no column "{typed}"; {suggestion(column_name(typed), choices)}')
        chosen |= {column: headings[column] for column in found}
    versions = None if table.versions is None else table.versions[[PUBLISHED, *chosen]]
    return replace(table, frame=table.frame[list(chosen)], headings=chosen, versions=versions)


def columns_meant(headings: dict[str, str], typed: str) -> list[str]:
    """The columns that a name or a pattern stands for. ``headings`` has each column's heading as typed."""
    if "*" in typed and typed not in headings.values():
        return [name for name in headings if fnmatchcase(name, typed.lower())]
    if exact := find_name(headings, typed):
        return [exact]
    # "close" is each ticker's close, but not its adj_close.
    ending = f"_{column_name(typed)}"
    owners = [name.removesuffix(ending) for name in headings if name.endswith(ending)]
    owners = [owner for owner in owners if owner.removesuffix("_adj") == owner]
    return [owner + ending for owner in owners] if len(owners) > 1 else []
