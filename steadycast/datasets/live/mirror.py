"""Seeing, and if asked redirecting, the calls of a client library that has no setting for either."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any
from urllib.parse import urlsplit

from steadycast.datasets.live.credentials import secrets_in
from steadycast.errors import InputError


@contextmanager
def watched(session: Any, mirror: str | None) -> Iterator[list[Any]]:
    """Yield the replies that a ``requests``-like session gets. With a ``mirror``, every call goes there."""
    if mirror and (secrets_in(mirror) or "${" in mirror):
        raise InputError("the base_url of yahoo and trends cannot hold a key, because their clients log it")
    send, replies = session.request, []

    def request(method: str, url: str, *args: Any, **kwargs: Any) -> Any:
        if mirror:
            url = mirror.rstrip("/") + urlsplit(url)._replace(scheme="", netloc="").geturl()
        replies.append(send(method, url, *args, **kwargs))
        return replies[-1]

    session.request = request
    try:
        yield replies
    finally:
        del session.request
