"""The ``steadycast`` command. It imports nothing heavy until a command runs, so that help is instant."""

import atexit
import gc
import os
import sys
from pathlib import Path
from typing import Annotated

import typer

from steadycast.basics import telemetry
from steadycast.basics.text import printable
from steadycast.errors import InputError, SteadycastError
from steadycast.version import __version__

app = typer.Typer(
    help="Forecast from many candidate predictors, with no look-ahead, and learn whether it beats naive.",
    no_args_is_help=True,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)

StudyFile = Annotated[Path, typer.Argument(metavar="STUDY", help="A study file.")]
Out = Annotated[
    Path | None, typer.Option(metavar="DIR", help="Where the outputs go. Default: under the home folder.")
]
To = Annotated[Path | None, typer.Option(metavar="FILE.csv", help="Also write the table to this file.")]
Direct = Annotated[
    bool, typer.Option("--direct", help="Run with no Prefect server. The numbers are the same.")
]
Dask = Annotated[str | None, typer.Option(metavar="ADDRESS", help="Run the windows on this Dask cluster.")]
AsOf = Annotated[
    str | None,
    typer.Option(
        metavar="TIME", help="Use only what was known then. A date alone means the end of that day."
    ),
]


def _show_version(wanted: bool) -> None:
    if wanted:
        typer.echo(f"steadycast {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    telemetry.switch_off()


@app.command()
def backtest(
    study: Annotated[Path | None, typer.Argument(help="A study file. Default: the demo.")] = None,
    out: Out = None,
    direct: Direct = False,
    dask: Dask = None,
) -> None:
    """Walk forward, score against naive and simple rules, log to MLflow and print the table."""
    from steadycast.cli import backtest as command

    command.run(study, out=out, direct=direct, dask=dask)


@app.command()
def forecast(
    study: StudyFile, as_of: AsOf = None, direct: Direct = False, dask: Dask = None, out: Out = None
) -> None:
    """Forecast from the newest origin, add to the ledger, and write the tables and a page with the chart."""
    from steadycast.cli import forecast as command

    command.run(study, as_of=as_of, direct=direct, dask=dask, out=out)


@app.command()
def history(
    study: StudyFile,
    to: To = None,
    record: Annotated[
        str | None, typer.Option(metavar="ID", help="A record made under the study's earlier settings.")
    ] = None,
) -> None:
    """Show the issued forecasts, with actuals where they are known."""
    from steadycast.cli import history as command

    command.run(study, to=to, record=record)


@app.command()
def explain(study: StudyFile, out: Out = None, as_of: AsOf = None, direct: Direct = False) -> None:
    """Show the newest window's stable predictors, their coefficients and Granger tests."""
    from steadycast.cli import explain as command

    command.run(study, out=out, as_of=as_of, direct=direct)


@app.command()
def read(
    file: Annotated[Path, typer.Argument(help="A data file, or a quoted pattern such as 'data/*.csv'.")],
    to: To = None,
    settings: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="KEY=VALUE", help="A source's setting, such as dayfirst=true."),
    ] = None,
) -> None:
    """Show how a file is understood."""
    from steadycast.cli import read as command

    command.run(file, to=to, settings=settings or [])


@app.command()
def init(
    files: Annotated[list[Path], typer.Argument(metavar="FILE...", help="The data files.")],
    target: Annotated[
        list[str], typer.Option(metavar="NAME", help="The column to forecast. May be repeated.")
    ],
    to: Annotated[
        Path, typer.Option("--to", "--out", metavar="FILE", help="The study file to write.")
    ] = Path("study.yaml"),
    settings: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="KEY=VALUE", help="A setting for the sources, such as dayfirst=true."),
    ] = None,
) -> None:
    """Write a commented study file with settings that suit the data."""
    from steadycast.cli import init as command

    command.run(files, targets=target, to=to, settings=settings or [])


@app.command()
def ingest(study: StudyFile, direct: Direct = False) -> None:
    """Refresh the sources only."""
    from steadycast.cli import ingest as command

    command.run(study, direct=direct)


@app.command()
def serve(
    studies: Annotated[list[Path], typer.Argument(metavar="STUDY...", help="Study files with a schedule.")],
    port: Annotated[
        int | None, typer.Option(help="The port of the Prefect server, if one is started.")
    ] = None,
) -> None:
    """Run the studies' schedules on this machine."""
    from steadycast.cli import serve as command

    command.run(studies, port=port)


@app.command()
def ui(
    port: Annotated[int | None, typer.Option(help="Default: 5000, or any free one.")] = None,
    browser: Annotated[bool, typer.Option(help="Open a browser.")] = True,
) -> None:
    """Open MLflow at the runs table."""
    from steadycast.cli import ui as command

    command.run(port=port, browser=browser)


def _spare_the_collector() -> None:
    """Run the garbage collector rarely, and not at exit: imports make millions of objects that stay."""
    gc.set_threshold(200_000)
    atexit.register(gc.freeze)


def main() -> None:
    """Exit with 0 when done, 2 when the user's input is wrong, and 1 on anything else."""
    _spare_the_collector()
    try:
        app(prog_name="steadycast")
    except SteadycastError as error:
        from steadycast.server.connection import ServerLostError

        typer.echo(f"Error: {printable(str(error))}", err=True)
        if isinstance(error, ServerLostError):
            os._exit(1)
        sys.exit(2 if isinstance(error, InputError) else 1)
