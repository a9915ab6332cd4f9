"""Air-quality data sets of the UCI Machine Learning Repository."""

from steadycast.datasets.live.request import Request
from steadycast.datasets.live.tables import from_reply
from steadycast.datasets.live.web import connect
from steadycast.datasets.source import Source
from steadycast.datasets.table import Table

ADDRESS = "https://archive.ics.uci.edu"
ARCHIVES = {274: "sml2010.zip", 360: "air+quality.zip", 381: "beijing+pm2+5+data.zip"}
MEMBERS = {274: "*.txt", 360: "*.csv", 381: "*.csv"}


def fetch(source: Source, request: Request) -> Table:
    """The data set. It never changes, so one that is stored is not downloaded again."""
    if request.previous is not None:
        return request.previous
    number = int(source.uci or 0)
    with connect(source.base_url or ADDRESS) as web:
        reply = web.get(f"/static/public/{number}/{ARCHIVES[number]}")
    return from_reply(reply, source.model_copy(update={"member": source.member or MEMBERS[number]}))
