"""Packs a chart's data into text that ``scripts/unpack.js`` opens only when it is shown."""

import base64
import json
import zlib
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from steadycast.basics.arrays import Floats


@dataclass(frozen=True)
class Rounded:
    """Numbers kept to multiples of ``10 ** exponent``, which deflate to a few bytes each."""

    values: Floats
    exponent: int = 0


def wall_clock(times: pd.Series) -> Floats:
    """Milliseconds on the times' own clock, so that the page reads the same in every zone."""
    return np.asarray(times.dt.tz_localize(None).to_numpy("datetime64[ms]").view(np.int64), dtype=np.float64)


def pack(content: object) -> str:
    """Dataclasses, lists, text and arrays as Base64 of a deflated line of JSON and the arrays' bytes.

    The arrays keep NaN and infinity, which JSON lacks, and no text in the result can be taken for markup.
    """
    body = bytearray()

    def stored(item: Any) -> dict[str, Any]:
        if not isinstance(item, Rounded | np.ndarray):
            return dict(vars(item))
        values, exponent = (_multiples(item), item.exponent) if isinstance(item, Rounded) else (item, 0)
        flat = np.ascontiguousarray(values, dtype="u1" if values.dtype == np.uint8 else "<f8").ravel()
        place = {"offset": len(body), "length": len(flat), "width": flat.itemsize, "exponent": exponent}
        # All first bytes, then all second bytes, and so on: neighbours then resemble each other.
        body.extend(flat.view(np.uint8).reshape(-1, flat.itemsize).T.tobytes())
        return {"array": place}

    header = json.dumps(content, default=stored, allow_nan=False, separators=(",", ":"))
    return base64.b64encode(zlib.compress(header.encode() + b"\n" + body, 4)).decode()


def _multiples(rounded: Rounded) -> Floats:
    with np.errstate(over="ignore"):
        return np.asarray(np.round(rounded.values / 10.0**rounded.exponent), dtype=np.float64)
