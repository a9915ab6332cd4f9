"""Numbers that stand for no value: -999 and its kind.

A code is judged by the values that came before it, so rows added later never change how it is read. Only a
code among the first few values has to be judged by those that follow.
"""

from contextlib import suppress

import numpy as np

from steadycast.basics.arrays import Bools, Floats, Ints
from steadycast.datasets.files.options import ReadOptions
from steadycast.datasets.files.sheet import Sheet, listed

_NINES = (999.0, 999.9, 999.99, 9999.0, 9999.9, 9999.99, 99999.0, 99999.9, 999990.0, 999999.0, 9999999.0)
# Near enough to real readings that they need more proof.
_MILD = (-99.0, -99.9, -99.99, -200.0)
_CODES = np.array([*_NINES, *(-code for code in _NINES), *_MILD, -32768.0, -32767.0, 32767.0, 1e20, -1e20])
_FILL = 1e30  # NetCDF and GIS tools write numbers beyond this for no data.
_FIRST_VALUES = 12


class CodeMasker:
    """Masks the plain codes in a sheet's series, and gathers the doubtful ones to warn about."""

    def __init__(self, options: ReadOptions) -> None:
        self._listed = []
        for code in options.missing:
            with suppress(ValueError):
                self._listed.append(float(code))
        self._keep = options.keep
        self._codes = _CODES[~np.isin(_CODES, options.keep)]
        self._masked: dict[str, list[str]] = {}
        self._doubtful: dict[float, list[str]] = {}

    def mask(self, name: str, values: Floats) -> Floats:
        """A series in time order, with NaN for its codes."""
        least, most = np.fmin.reduce(values), np.fmax.reduce(values)
        if max(-least, most) >= _FILL:
            beyond = (np.abs(values) >= _FILL) & ~np.isin(values, self._keep)
            values = self._without(name, values, beyond, "infinite and fill values")
        for code in self._listed:
            values = self._without(name, values, _equal(values, code), f"{code:.10g}, listed under missing,")
        in_range = self._codes[(self._codes >= least - 0.1) & (self._codes <= most + 0.1)]
        found = {float(code): rows for code in in_range if (rows := _equal(values, code)).any()}
        if not found:
            return values
        real = ~np.isnan(values) & ~np.any(list(found.values()), axis=0)
        for code, rows in found.items():
            plain = np.zeros_like(rows)
            plain[rows] = _plainly_codes(code, values[real], np.cumsum(real)[rows])
            if (left := rows & ~plain).any() and _suspect(code, values[real], np.cumsum(real)[left]):
                self._doubtful.setdefault(code, []).append(f"{name} ({left.sum():,})")
            values = self._without(name, values, plain, f"the missing code {code:.10g}")
        return values

    def report(self, sheet: Sheet) -> None:
        """Note each code once, with the series that hold it."""
        for what, names in self._masked.items():
            undo = "; if it is real, list it under keep" if what.startswith("the missing code") else ""
            sheet.note(f"masked {what} in {listed(names, 20)}{undo}")
        for code, names in self._doubtful.items():
            sheet.note(
                f"{code:.10g} in {listed(names, 20)} may be a missing code but is kept as a number; "
                "list it under missing to mask it, or under keep if it is real",
                warning=True,
            )

    def _without(self, name: str, values: Floats, rows: Bools, what: str) -> Floats:
        if not rows.any():
            return values
        self._masked.setdefault(what, []).append(f"{name} ({rows.sum():,})")
        return np.where(rows, np.nan, values)


def _equal(values: Floats, code: float) -> Bools:
    """Equal to a code, also as single precision stored it."""
    rows: Bools = values == code
    if abs(code) < _FILL and code % 1:
        rows |= values == float(np.float32(code))
    return rows


def _plainly_codes(code: float, real: Floats, seen: Ints) -> Bools:
    """For each use of a code, whether it lies far outside the ``seen`` real values that precede it."""
    if not len(real):
        return np.full(len(seen), code <= -999 or code >= 99_999)
    last = np.minimum(np.maximum(seen, _FIRST_VALUES), len(real)) - 1
    low, high = np.minimum.accumulate(real)[last], np.maximum.accumulate(real)[last]
    reach = np.maximum(high, -low) if code > 0 else -low
    if code > 0:
        far = code > 5 * reach
    elif code in _MILD:
        far = (reach < -code / 20) | (low - code > 1.5 * (high - low))
    else:
        far = np.ones(len(seen), dtype=bool)
    # Once plain, a code stays one until real values come half way to it.
    return np.asarray(np.logical_or.accumulate(far) & (reach < abs(code) / 2))


def _suspect(code: float, real: Floats, seen: Ints) -> bool:
    """Whether the series leaps to the code, which is also its extreme or by far its commonest value."""
    if not len(real):
        return True
    leaps = np.median(np.abs(real[np.maximum(seen - 1, 0)] - code)) > abs(code) / 4
    common = len(seen) >= 3 * np.unique(real, return_counts=True)[1].max()
    return bool(leaps and (common or not real.min() < code < real.max()))
