"""P-values corrected for the number of tests, for many families of tests at once."""

from typing import Literal, get_args

import numpy as np

from steadycast.basics.arrays import Floats

Correction = Literal["holm", "fdr", "none"]


def check_correction(correction: object) -> None:
    """Refuse an unknown correction."""
    if correction not in get_args(Correction):
        raise ValueError(f"correction must be one of {', '.join(get_args(Correction))}, not {correction!r}")


def adjust(p_values: Floats, correction: Correction) -> Floats:
    """Correct along the last axis, where NaN is a test that was not made.

    ``"holm"`` (Holm 1979) bounds the chance of any false finding, and ``"fdr"`` (Benjamini and Hochberg
    1995) their expected share.
    """
    check_correction(correction)
    if correction == "none":
        return p_values
    order = np.argsort(p_values, axis=-1)
    ordered = np.take_along_axis(p_values, order, axis=-1)
    tests, smaller = (~np.isnan(p_values)).sum(axis=-1, keepdims=True), np.arange(p_values.shape[-1])
    if correction == "holm":
        ordered = np.maximum.accumulate(ordered * (tests - smaller), axis=-1)
    else:
        ordered = np.fmin.accumulate((ordered * tests / (smaller + 1))[..., ::-1], axis=-1)[..., ::-1]
    adjusted = np.empty_like(p_values)
    np.put_along_axis(adjusted, order, np.minimum(ordered, 1.0), axis=-1)
    return adjusted
