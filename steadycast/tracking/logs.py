"""Logs a backtest, an explanation or a record of forecasts."""

import pickle
import shutil
from collections.abc import Callable, Sequence
from dataclasses import asdict
from pathlib import Path

import pandas as pd

from steadycast.basics.disk import home, slug
from steadycast.results import BacktestResult, ForecastResult
from steadycast.study import Study
from steadycast.tracking import dispatch, layout, model
from steadycast.tracking.curves import live_curves
from steadycast.tracking.dispatch import Logged
from steadycast.tracking.entries import ARTIFACTS, CURVES, EXAMPLE, FORECASTERS, Entry
from steadycast.tracking.outbox import Outbox


def log_backtest(result: BacktestResult, files: Sequence[Path]) -> Logged:
    """A parent run that holds ``files``, and a child run for each target, method and horizon."""
    entry = layout.backtest_entry(result, dispatch.started())
    return _send(entry.experiment, lambda outbox: _add_result(outbox, entry, result, files))


def log_explanation(result: BacktestResult, files: Sequence[Path], as_of: str | None = None) -> Logged:
    """One run that holds ``files``. ``as_of`` is the user's ``--as-of``."""
    entry = layout.explanation_entry(result, dispatch.started(), as_of)
    return _send(entry.experiment, lambda outbox: _add_result(outbox, entry, result, files))


def log_forecast(study: Study, record: str, ledger: pd.DataFrame, result: ForecastResult | None) -> Logged:
    """Extend a record's live curves to all of its ``ledger``, and log the fitted model of a ``result``."""

    def add(outbox: Outbox) -> None:
        _add_curves(outbox, study, record, ledger)
        if result is not None and result.forecasters:
            _add_model(outbox, study, record, result)

    return _send(study.name, add)


def _send(experiment: str, add: Callable[[Outbox], None]) -> Logged:
    outbox = Outbox(home())
    try:
        add(outbox)
    except (OSError, pickle.PicklingError) as error:
        cause = getattr(error, "strerror", None) or error
        return Logged("MLflow: not logged", f"cannot queue this run for MLflow in {outbox.folder}: {cause}")
    return dispatch.deliver(experiment)


def _add_result(outbox: Outbox, entry: Entry, result: BacktestResult, files: Sequence[Path]) -> None:
    with outbox.adding(entry) as folder:
        _write_study(folder / ARTIFACTS, result.study)
        sources = pd.DataFrame(map(asdict, result.sources)).astype(str)
        sources.to_json(folder / ARTIFACTS / "sources.json", orient="records", indent=1, force_ascii=False)
        for file in files:
            shutil.copyfile(file, folder / ARTIFACTS / file.name)


def _add_curves(outbox: Outbox, study: Study, record: str, ledger: pd.DataFrame) -> None:
    cases = ledger.groupby(layout.KEYS, sort=False)
    entry = layout.live_entry(study, record, cases.head(1)[layout.KEYS].itertuples(index=False))
    with outbox.adding(entry) as folder:
        live_curves(ledger.assign(child=cases.ngroup())).to_parquet(folder / CURVES, index=False)
        _write_study(folder / ARTIFACTS, study)


def _add_model(outbox: Outbox, study: Study, record: str, result: ForecastResult) -> None:
    entry = layout.live_entry(study, record, [])
    entry.model = model.describe(result)
    with outbox.adding(entry) as folder:
        model.dump(result.forecasters, folder / FORECASTERS)
        model.example(result.forecasters).to_parquet(folder / EXAMPLE, index=False)


def _write_study(folder: Path, study: Study) -> None:
    """The study as a file that runs from any folder. A DataFrame has no other home, so it goes along."""
    folder.mkdir()
    sources = dict(study.sources)
    for name, source in study.sources.items():
        if source.frame is not None:
            file = f"data/{slug(name)}.parquet"
            (folder / "data").mkdir(exist_ok=True)
            pd.DataFrame(source.frame).rename(columns=str).to_parquet(folder / file)
            sources[name] = source.model_copy(update={"frame": None, "path": file})
        elif source.path is not None:
            sources[name] = source.model_copy(update={"path": str(Path(source.path).expanduser().absolute())})
    text = study.model_copy(update={"sources": sources}).to_yaml()
    (folder / "study.yaml").write_text(text, encoding="utf-8")
