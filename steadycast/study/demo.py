"""The demo study, on the market data that ships inside the ``arch`` package."""

from importlib.util import find_spec
from pathlib import Path

from steadycast.errors import SteadycastError
from steadycast.study.keys import Study

# WRFE needs several rows a candidate, and a long window is slow.
FEW = {"exogenous_lags": 1, "inputs": ["nasdaq", "vix"], "indicators": False, "calendar": False}


def demo_study() -> Study:
    """The S&P 500's close and daily range, from the Nasdaq and the VIX. Only the range can be forecast."""
    arch = find_spec("arch")  # found, not imported: that takes seconds
    if arch is None or arch.origin is None:
        raise SteadycastError("the demo's data comes with the arch package, which is not installed")
    data = Path(arch.origin).parent / "data"
    return Study(
        name="demo",
        sources={
            "sp500": {
                "path": data / "sp500" / "sp500.csv.gz",
                "columns": ["open", "high", "low", "close", "volume"],
            },
            "nasdaq": {"path": data / "nasdaq" / "nasdaq.csv.gz", "columns": ["close"]},
            "vix": {"path": data / "vix" / "vix.csv.gz"},
        },
        target=["sp500.close", "sp500.candle_range"],
        window=250,
        refit_every=5,
        test={"start": "2015-01-01", "end": "2018-12-31"},
        features={"lags": 3, "exogenous_lags": 3, "rolling": [5, 22]},
        methods=[
            "auto",
            "bpa+ols",
            "sbs+ols",
            {"method": "wrfe+lssvr", "window": 150, "refit_every": 10, "features": FEW},
        ],
    )
