"""Creates and upgrades the embedded server's database.

Prefect's migrations take seconds even when there is nothing to migrate, so they run only when a file beside
the database names another version of Prefect. ``provide_database_interface`` is internal to Prefect, which is
one reason why pyproject.toml caps Prefect's version.
"""

import shutil
import sqlite3
from contextlib import closing, suppress
from importlib.util import cache_from_source
from pathlib import Path

import prefect
from filelock import FileLock
from prefect.server.database import provide_database_interface

from steadycast.basics.disk import atomic

# A freshly migrated database depends only on Prefect's version. One is kept in __pycache__, and each new home
# folder gets a copy, which is much faster than migrating.
EMPTY = Path(cache_from_source(__file__)).with_name(f"prefect-{prefect.__version__}.db")


async def prepare_database(database: Path) -> None:
    """Create or upgrade the database that Prefect's settings name. A lock keeps other servers out."""
    stamp = database.with_suffix(".version")
    with FileLock(database.with_suffix(".lock")):
        if not (database.exists() and stamp.exists()):
            stamp.unlink(missing_ok=True)
            await _create(database)
        elif stamp.read_text() != prefect.__version__:
            await provide_database_interface().create_db()
        else:
            return
        stamp.write_text(prefect.__version__)


async def _create(database: Path) -> None:
    for unfinished in database.parent.glob(f"{database.name}*"):
        unfinished.unlink()
    if EMPTY.exists():
        shutil.copyfile(EMPTY, database)
        return
    await provide_database_interface().create_db()
    with (
        suppress(OSError, sqlite3.Error),  # A read-only installation goes without the cached copy.
        atomic(EMPTY) as scratch,
        closing(sqlite3.connect(database)) as fresh,
    ):
        fresh.execute("VACUUM INTO ?", [str(scratch)])
