"""Makes the fixtures from a checkout of the release, commit 1d6306e.

    git worktree add ../release 1d6306e
    python -m tests.release.make_fixtures ../release

They stand for what users have on their disks, so never make them again from later code. A later release gets
fixtures of its own, beside these.
"""

import getpass
import os
import shutil
import sqlite3
import subprocess
import sys
import tarfile
import tempfile
from contextlib import closing
from pathlib import Path

from tests.release.project import ARCHIVE, FIXTURES, PLACEHOLDER, STUDY, move, sales

# The release's command line with its clock stopped, so that the vintages fall on the days of the data.
COMMAND = """
import datetime, sys
from steadycast import cli
from steadycast.datasets import loading
from steadycast.jobs import forecast
from steadycast.ledger import book

moment = datetime.datetime.fromisoformat(sys.argv.pop(1))
class Stopped(datetime.datetime):
    @classmethod
    def now(cls, zone=None):
        return moment
loading.datetime = forecast.datetime = book.datetime = Stopped
cli.main()
"""
# What the release's newest logged model, and its queued one, predict for inputs that were never issued.
PREDICT = """
import glob, mlflow, pandas
from steadycast.reporting.tracking.model import _load_pyfunc

def record(model, example, file):
    inputs = example.columns[3:]
    moved = example.assign(**{name: 1.01 * example[name] + 0.1 for name in inputs})
    table = pandas.concat([example, moved], ignore_index=True)
    table.join(model.predict(table)[["forecast", "lower", "upper"]]).to_parquet(file)

mlflow.set_tracking_uri("sqlite:///home/mlflow.db")
experiment = mlflow.get_experiment_by_name("pinned").experiment_id
for logged in mlflow.search_logged_models([experiment], output_format="list"):
    model = mlflow.pyfunc.load_model(logged.model_uri)
    record(model, model.input_example, f"expected/model-{logged.params['origin'][:10]}.parquet")
(queued,) = glob.glob("home/mlflow-queue/*/forecasters.pickle")
example = pandas.read_parquet(queued.replace("forecasters.pickle", "example.parquet"))
record(_load_pyfunc(queued), example, "expected/model-2020-06-09.parquet")
"""


def use_the_release(release, folder):
    """Nine days of a user's work. On the last day MLflow cannot be opened, so the logs stay queued."""
    environment = {name: value for name, value in os.environ.items() if name != "MLFLOW_TRACKING_URI"} | {
        "PYTHONPATH": str(release),
        "STEADYCAST_HOME": str(folder / "home"),
        "LOGNAME": "user",
        "MLFLOW_DISABLE_TELEMETRY": "true",
        "DO_NOT_TRACK": "true",
    }

    def python(*arguments, **variables):
        subprocess.run([sys.executable, *arguments], cwd=folder, env=environment | variables, check=True)

    def command(day, *arguments, **variables):
        python("-c", COMMAND, f"{day}T06:00:00+00:00", *arguments, **variables)

    (folder / "expected").mkdir()
    (folder / "study.yaml").write_text(STUDY)
    sales("2020-05-31", revised=False).to_csv(folder / "shop.csv")
    command("2020-06-01", "backtest", "study.yaml", "--direct", "--out", "expected/backtest")
    command("2020-06-01", "forecast", "study.yaml", "--direct")
    command("2020-06-01", "explain", "study.yaml", "--out", "expected/explain")
    sales("2020-06-07").to_csv(folder / "shop.csv")
    command("2020-06-08", "forecast", "study.yaml", "--direct")
    sales("2020-06-09").to_csv(folder / "shop.csv")
    broken = {"MLFLOW_TRACKING_URI": f"sqlite:///{folder / 'expected'}"}
    command("2020-06-10", "backtest", "study.yaml", "--direct", "--out", "out", **broken)
    command("2020-06-10", "forecast", "study.yaml", "--direct", **broken)
    command("2020-06-10", "history", "study.yaml", "--to", "expected/history.csv")
    python("-c", PREDICT)
    shutil.copytree(release / "examples", folder / "examples", ignore=shutil.ignore_patterns("data"))
    shutil.copy(release / "prefect.yaml", folder)


def pack(folder):
    """Archive the project with nothing in it that tells where or by whom it was made."""
    database = folder / "home" / "mlflow.db"
    with closing(sqlite3.connect(database)) as connection:
        database.with_suffix(".sql").write_text("\n".join(connection.iterdump()), encoding="utf-8")
    for file in [database, *folder.rglob("*.lock")]:
        file.unlink()
    shutil.rmtree(folder / "out")
    for report in folder.glob("expected/*/report.html"):
        report.write_bytes(b"")  # only its name is compared
    move(folder, str(folder), PLACEHOLDER)
    private = [folder.name, sys.prefix, str(Path.home()), str(Path.cwd()), f"'{getpass.getuser()}'"]
    with tarfile.open(ARCHIVE, "w:xz") as archive:
        for file in sorted(filter(Path.is_file, folder.rglob("*"))):
            if found := [text for text in private if text.encode() in file.read_bytes()]:
                raise SystemExit(f"{file} holds {found}")
            member = tarfile.TarInfo(file.relative_to(folder).as_posix())
            member.size = file.stat().st_size
            with file.open("rb") as content:
                archive.addfile(member, content)


def main(release):
    with tempfile.TemporaryDirectory() as scratch:
        use_the_release(release, Path(scratch).resolve())
        pack(Path(scratch).resolve())
    recorder = Path(__file__).with_name("interface.py")
    subprocess.run(
        [sys.executable, recorder, FIXTURES.resolve() / "interface.json"],
        cwd=release,
        env=os.environ | {"PYTHONPATH": str(release)},
        check=True,
    )


if __name__ == "__main__":
    main(Path(sys.argv[1]).resolve())
