"""The manual's table of how often BPA keeps noise is what BPA does."""

import re
from pathlib import Path

import numpy as np
import pytest
from scipy.signal import lfilter

from steadycast.selectors import BPA

PAGE = Path(__file__).parents[2] / "docs" / "methods.md"
WINDOWS, BURN_IN = 400, 100


def share_that_keeps_noise(rows, candidates, persistence):
    rng, kept = np.random.default_rng(0), 0
    for seed in range(WINDOWS):
        shocks = rng.normal(size=(BURN_IN + rows, 1 + candidates))
        series = lfilter([1], [1, -persistence], shocks, axis=0)[BURN_IN:]
        kept += BPA(random_state=seed).fit(series[:, 1:], series[:, 0]).get_support().any()
    return kept / WINDOWS


@pytest.mark.parametrize(("rows", "candidates"), [(75, 20), (250, 60), (1000, 60)])
def test_the_stated_shares_are_within_sampling_error(rows, candidates):
    (line,) = re.findall(
        rf"^\| {rows:,} \| {candidates} \|.*", PAGE.read_text(encoding="utf-8"), re.MULTILINE
    )
    for persistence, percent in zip([0, 0.5, 0.9], re.findall(r"(\d+)%", line), strict=True):
        stated = int(percent) / 100
        error = np.sqrt(stated * (1 - stated) / WINDOWS)
        assert share_that_keeps_noise(rows, candidates, persistence) == pytest.approx(stated, abs=3 * error)
