"""Fills in a method's settings from the study and the defaults."""

from dataclasses import dataclass
from typing import get_args

import numpy as np

from steadycast.datasets.target import Target
from steadycast.features.candidates import CandidateOptions
from steadycast.features.columns import Column
from steadycast.features.cycles import Cycle
from steadycast.features.settings import Features, Scale
from steadycast.study.defaults import KERNEL_WINDOW, Defaults, defaults_for
from steadycast.study.inputs import FeatureSpec
from steadycast.study.keys import Method, Study
from steadycast.study.methods import build_pipeline
from steadycast.walkforward.pipeline import Pipeline
from steadycast.walkforward.settings import Steady
from steadycast.walkforward.track import MethodConfig

PipelineCache = dict[tuple[str, int | None, int], Pipeline]


@dataclass(frozen=True)
class Resolved:
    """A config, the candidates that it asks for, and whether the study chose its window."""

    config: MethodConfig
    spec: FeatureSpec
    window_given: bool


def methods_of(study: Study) -> list[Method]:
    """The study's methods, naive first."""
    naive = next((method for method in study.methods if method.label == "naive"), Method(method="naive"))
    return [naive, *(method for method in study.methods if method is not naive)]


def resolve(
    study: Study, method: Method, column: Column, target: Target, horizon: int, pipelines: PipelineCache
) -> Resolved:
    defaults = defaults_for(target)
    delay = int(np.argmax(target.known >= 0))
    safeguards = study.safeguards if method.safeguards is None else method.safeguards
    if (key := (method.label, target.season, horizon - 1 + delay)) not in pipelines:
        pipelines[key] = build_pipeline(method, *key[1:], safeguards=safeguards)
    pipeline = pipelines[key]
    features = study.features.overridden_by(method.features)
    options = _recipe(features, defaults, horizon + delay, rich=pipeline.blended, tame=safeguards)
    given = method.window or study.window
    window = given or (KERNEL_WINDOW if pipeline.kernel else defaults.window)
    refit_every = method.refit_every or study.refit_every or defaults.refit_every
    steady = study.steady if method.steady is None else method.steady
    scales = _scales(method.transform or study.transform, changes_only=pipeline.blended)
    # The default lags reach far back, and a short series cannot spare the rows that lack them.
    needed_lags = 1 if features.lags is None else options.lags
    lead_in = max(needed_lags - (scales == ("level",) and not options.changes), 0)
    config = MethodConfig(
        method.label,
        pipeline,
        window=None if window == "expanding" else window,
        refit_every=None if refit_every == "never" else refit_every,
        scales=scales,
        interval=method.interval or study.interval,
        level=study.level,
        steady=(Steady() if steady is True else steady or None) if pipeline.selectors else None,
        seed=study.seed,
        lead_in=lead_in if pipeline.models else 0,
        memory=max(defaults.memory, 20 * horizon),
        safeguards=safeguards and bool(pipeline.models),
    )
    return Resolved(config, FeatureSpec(column, features, options, scales), isinstance(given, int))


def _recipe(
    features: Features, defaults: Defaults, ahead: int, *, rich: bool, tame: bool
) -> CandidateOptions:
    rolling = (rich or features.lags is None) if features.rolling is None else features.rolling
    return CandidateOptions(
        defaults.lags if features.lags is None else features.lags,
        defaults.exogenous_lags if features.exogenous_lags is None else features.exogenous_lags,
        features.changes,
        tuple(sorted(set(rolling))) if isinstance(rolling, tuple) else defaults.rolling if rolling else (),
        tuple(Cycle(*cycle, ahead) for cycle in defaults.cycles) if rolling is True else (),
        tame,
    )


def _scales(transform: str, *, changes_only: bool) -> tuple[Scale, ...]:
    every: tuple[Scale, ...] = get_args(Scale)
    return tuple(
        s for s in every if s == transform or (transform == "auto" and not (changes_only and s == "level"))
    )
