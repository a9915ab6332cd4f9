"""Any file on the web."""

from dataclasses import replace

from steadycast.datasets.chaining import chained
from steadycast.datasets.clock import in_zone
from steadycast.datasets.live.periods import finished, period_ends
from steadycast.datasets.live.request import Request
from steadycast.datasets.live.tables import ends_mid_line, from_reply
from steadycast.datasets.live.web import Reply, connect
from steadycast.datasets.source import Source
from steadycast.datasets.table import Table
from steadycast.datasets.vintages import rows_of
from steadycast.errors import InputError, SourceError

FIRST_ZONE = "Etc/GMT-14"  # where each day begins first


def fetch(source: Source, request: Request) -> Table:
    """The file at ``source.url``, without unfinished rows, nor future ones unless they are known ahead."""
    with connect(str(source.url)) as web:
        reply = web.get()
    try:
        table = _read(reply, source, request)
    except InputError as error:
        raise InputError(web.scrubbed(str(error))) from None
    except SourceError as error:
        raise SourceError(web.scrubbed(str(error))) from None
    # A title line may repeat the address that was called.
    table = replace(table, notes=tuple(replace(n, message=web.scrubbed(n.message)) for n in table.notes))
    if source.published or (source.known_ahead and not source.chain):
        # Such a file is about the future, and may reach less far into it than it did.
        return _whole(table, reply, request)
    if source.chain or (table.label == "start" and table.frequency.kind in ("weekly", "monthly")):
        table = finished(table, period_ends(table) <= request.now)
    if source.chain:
        return chained(request.previous, table)
    times = table.frame.index
    table = finished(table, (times if times.tz else in_zone(times, FIRST_ZONE)) <= request.now)
    return request.complete(_whole(table, reply, request))


def _whole(table: Table, reply: Reply, request: Request) -> Table:
    if request.previous and ends_mid_line(reply) and len(rows_of(table)) < len(rows_of(request.previous)):
        raise SourceError(f"{reply.address} sent fewer rows than before, and stops in the middle of a line")
    return table


def _read(reply: Reply, source: Source, request: Request) -> Table:
    try:
        return from_reply(reply, source, whole_lines=False)
    except SourceError as error:
        if request.previous or not source.columns:
            raise
        # If the reply reads without the study's choice of columns, the study is at fault.
        from_reply(reply, source.model_copy(update={"columns": None}), whole_lines=False)
        raise InputError(str(error)) from None
