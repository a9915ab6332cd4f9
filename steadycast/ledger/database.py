"""The ledger's file: SQLite, whose transactions survive a kill, a full disk and two runs at once."""

import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from steadycast.errors import SteadycastError

FORMAT = 2
LOCK_SECONDS = 120
# The tables of format 1. A new ledger is made in that format and then migrated, so all ledgers are alike.
TABLES = {
    "records": "(id TEXT PRIMARY KEY, settings TEXT NOT NULL)",
    "forecasts": """(
        record TEXT NOT NULL, target TEXT NOT NULL, origin INTEGER NOT NULL, horizon INTEGER NOT NULL,
        method TEXT NOT NULL, time INTEGER NOT NULL, zone TEXT NOT NULL,
        last REAL, forecast REAL, lower REAL, upper REAL,
        issued INTEGER NOT NULL, vintage INTEGER NOT NULL, late INTEGER NOT NULL,
        PRIMARY KEY (record, target, origin, horizon, method))""",
    "actuals": """(
        record TEXT NOT NULL, target TEXT NOT NULL, origin INTEGER NOT NULL, horizon INTEGER NOT NULL,
        vintage INTEGER NOT NULL, actual REAL,
        PRIMARY KEY (record, target, origin, horizon, vintage))""",
}
# The columns that format 2 adds to the forecasts: each one's type, and its value in older rows.
ADDED = {
    "fallback": ("INTEGER NOT NULL", "0"),
    "simple": ("TEXT", "NULL"),
    "simple_forecast": ("REAL", "NULL"),
}
# The tables that format 2 adds: the column that tells a forecast's rows apart, and the figure in each.
DISTRIBUTION = {"quantiles": ("quantile", "value"), "probabilities": ("threshold", "probability")}


@contextmanager
def reading(path: Path) -> Iterator[sqlite3.Connection]:
    """One consistent view. A ledger that does not exist yet reads as empty, and is not created.

    An older format reads as the present one, and its file is not written.
    """
    with _explained(path, "read"):
        if path.exists():
            with _transaction(path, "DEFERRED") as connection:
                if found := _format(connection, path):
                    if found == 1:
                        _view_as_format_2(connection)
                    yield connection
                    return
        with _transaction(":memory:", "DEFERRED") as connection:
            _create(connection)
            _migrate_to_format_2(connection)
            yield connection


@contextmanager
def appending(path: Path) -> Iterator[sqlite3.Connection]:
    """The only writer until the block ends. All that it adds is kept, or none."""
    with _explained(path, "written"):
        path.parent.mkdir(parents=True, exist_ok=True)
        with _transaction(path, "IMMEDIATE") as connection:
            if not _format(connection, path):
                _create(connection)
            if _format(connection, path) == 1:
                _migrate_to_format_2(connection)
            yield connection


@contextmanager
def _transaction(path: Path | str, mode: str) -> Iterator[sqlite3.Connection]:
    with closing(sqlite3.connect(path, timeout=LOCK_SECONDS, isolation_level=None)) as connection:
        connection.execute(f"BEGIN {mode}")
        yield connection
        connection.execute("COMMIT")


def _format(connection: sqlite3.Connection, path: Path) -> int:
    found: int = connection.execute("PRAGMA user_version").fetchone()[0]
    if found > FORMAT:
        raise SteadycastError(
            f"the ledger {path} has format {found}, and this Steadycast knows {FORMAT}; upgrade Steadycast"
        )
    return found


def _create(connection: sqlite3.Connection) -> None:
    for table, columns in TABLES.items():
        _create_append_only(connection, table, columns)
    connection.execute("PRAGMA user_version = 1")


def _create_append_only(connection: sqlite3.Connection, table: str, columns: str) -> None:
    connection.execute(f"CREATE TABLE {table} {columns}")
    for change in ("update", "delete"):
        connection.execute(
            f"CREATE TRIGGER {table}_no_{change} BEFORE {change} ON {table} "
            "BEGIN SELECT RAISE(ABORT, 'the ledger is never rewritten'); END"
        )


def _distribution_columns(table: str) -> str:
    key, figure = DISTRIBUTION[table]
    return f"""(
        record TEXT NOT NULL, target TEXT NOT NULL, origin INTEGER NOT NULL, horizon INTEGER NOT NULL,
        method TEXT NOT NULL, {key} REAL NOT NULL, {figure} REAL,
        PRIMARY KEY (record, target, origin, horizon, method, {key})) WITHOUT ROWID"""


def _migrate_to_format_2(connection: sqlite3.Connection) -> None:
    for name, (kind, value) in ADDED.items():
        connection.execute(f"ALTER TABLE forecasts ADD COLUMN {name} {kind} DEFAULT {value}")
    for table in DISTRIBUTION:
        _create_append_only(connection, table, _distribution_columns(table))
    connection.execute("PRAGMA user_version = 2")


def _view_as_format_2(connection: sqlite3.Connection) -> None:
    """A temporary view hides the table of the same name, for this connection only."""
    added = ", ".join(f"{value} AS {name}" for name, (_, value) in ADDED.items())
    connection.execute(f"CREATE TEMP VIEW forecasts AS SELECT rowid AS rowid, *, {added} FROM main.forecasts")
    for table in DISTRIBUTION:
        connection.execute(f"CREATE TEMP TABLE {table} {_distribution_columns(table)}")


@contextmanager
def _explained(path: Path, action: str) -> Iterator[None]:
    try:
        yield
    except (sqlite3.OperationalError, OSError) as error:
        raise SteadycastError(
            f"the ledger {path} cannot be {action} ({error}); what it held is unharmed. Check that the disk "
            "has room and that the folder can be written, then run again"
        ) from None
    except sqlite3.DatabaseError as error:
        raise SteadycastError(
            f"the ledger {path} is damaged ({error}); restore a backup, or move it away to start afresh"
        ) from None
