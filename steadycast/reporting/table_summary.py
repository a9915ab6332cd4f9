"""What was understood of a source, for the terminal."""

import pandas as pd
from rich import box
from rich.console import Console
from rich.table import Table as Layout
from rich.text import Text

from steadycast.datasets.table import Table


def print_summary(table: Table, name: str, console: Console) -> None:
    """Print a table's frequency, span and columns, and everything that was dropped or masked."""
    times = table.frame.index
    console.print(Text(f"{name}: {len(times):,} rows, {table.frequency}, {times[0]} to {times[-1]}"))
    layout = Layout("column", "missing", box=box.SIMPLE_HEAD)
    for column in table.frame:
        layout.add_row(Text(column), str(pd.isna(table.frame[column]).sum()))
    console.print(layout)
    for note in table.notes:
        console.print(Text(note.message))
