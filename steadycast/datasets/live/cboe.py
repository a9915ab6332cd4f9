"""Daily histories of Cboe's indices, such as the VIX."""

from urllib.parse import quote

import pandas as pd

from steadycast.datasets.clock import in_zone
from steadycast.datasets.live.periods import finished
from steadycast.datasets.live.request import Request
from steadycast.datasets.live.tables import from_reply
from steadycast.datasets.live.web import connect
from steadycast.datasets.source import Source
from steadycast.datasets.table import Table

ADDRESS = "https://cdn.cboe.com"
SETTLED = pd.Timedelta(hours=16, minutes=30)  # in New York; the indices close at 16:15


def fetch(source: Source, request: Request) -> Table:
    """The index's whole history."""
    index = quote(str(source.cboe).removeprefix("^").upper(), safe="")
    with connect(source.base_url or ADDRESS) as web:
        reply = web.get(f"/api/global/us_indices/daily_prices/{index}_History.csv")
    table = from_reply(reply, source.model_copy(update={"dayfirst": False}))
    closes = in_zone(table.frame.index.tz_localize(None) + SETTLED, "America/New_York")
    return request.complete(finished(table, closes <= request.now))
