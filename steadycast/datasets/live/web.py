"""HTTP for every service: time-outs, retries, redirects, and replies that only look like data."""

import json
import logging
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from time import monotonic
from typing import Any
from urllib.parse import unquote

import httpx

from steadycast.datasets.files import limits
from steadycast.datasets.live.credentials import expanded, masked, scrubbed, secrets_in
from steadycast.datasets.live.retries import PassingError, asked_wait, patiently, pause, status_error
from steadycast.errors import InputError, SourceError
from steadycast.version import __version__

TIMEOUT = httpx.Timeout(30, connect=10)
LONGEST_DOWNLOAD = 600.0
MAX_BYTES = limits.SIZE.most
MAX_REDIRECTS = 10
_PAGE = re.compile(
    rb"(?:\xef\xbb\xbf)?\s*<(?:!doctype|!--|\?xml|(?:html|head|body|meta|script|title|div|h1|p|br)[\s/>])",
    re.IGNORECASE,
)
_HAS_KEY = ContextVar("has_key", default=False)


def _safe_to_log(record: logging.LogRecord) -> bool:
    return not _HAS_KEY.get()


# These log whole addresses and reply headers, so they are silent during a call that carries a key.
for _logger in ("httpx", "httpcore.connection", "httpcore.http11", "httpcore.http2", "httpcore.proxy"):
    logging.getLogger(_logger).addFilter(_safe_to_log)


@dataclass(frozen=True)
class Reply:
    """A body. ``address`` is safe to show, and ``framed`` is whether HTTP itself proved the body whole."""

    body: bytes
    address: str
    framed: bool


class Web:
    """Calls to addresses that begin with ``base``. ``keys`` are headers for that host alone."""

    def __init__(self, client: httpx.Client, base: str, keys: Mapping[str, str]) -> None:
        self._client, self._base, self._keys = client, base, keys
        self._secrets = [*secrets_in(base), *keys.values()]
        self._wait = 0.0

    def get(self, path: str = "", params: Mapping[str, Any] | None = None) -> Reply:
        """The body at ``base`` followed by ``path``."""
        return patiently(lambda: self._get(path, params))

    def json(self, path: str, params: Mapping[str, Any] | None = None) -> Any:
        """The same, parsed as JSON."""

        def parsed() -> Any:
            reply = self._get(path, params)
            try:
                return json.loads(reply.body)
            except ValueError:
                raise PassingError(f"{reply.address} sent JSON that is cut off or malformed") from None

        return patiently(parsed)

    def scrubbed(self, text: str) -> str:
        """Text that came from the service, without the keys that it was given."""
        return scrubbed(text, self._secrets)

    def _get(self, path: str, params: Mapping[str, Any] | None) -> Reply:
        address = masked(_beneath(self._base, path))
        wait, self._wait = self._wait, 0.0
        if wait:
            pause(wait, f"the allowance of requests to {address} is used up")
        silenced = _HAS_KEY.set(bool(self._secrets))
        try:
            url = httpx.URL(expanded(_beneath(self._base, path)))
            return self._follow(url.copy_merge_params(params) if params else url, address)
        except (httpx.InvalidURL, UnicodeError):
            raise InputError(f"{address} is not a valid address") from None
        except httpx.TimeoutException:
            raise PassingError(f"{address} did not answer in time") from None
        except httpx.HTTPError as error:
            raise PassingError(f"the call to {address} failed: {self.scrubbed(str(error))}") from None
        finally:
            _HAS_KEY.reset(silenced)

    def _follow(self, first: httpx.URL, address: str) -> Reply:
        url = first
        for _ in range(MAX_REDIRECTS + 1):
            trusted = _same_host(first, url)
            if not trusted and any(self.scrubbed(text) != text for text in (str(url), unquote(str(url)))):
                raise SourceError(f"{address} redirects to another host, which would be given the key")
            with self._client.stream("GET", url, headers=self._keys if trusted else None) as response:
                if response.next_request is None:
                    return self._reply(response, address)
                url = url.join(response.headers["location"])
        raise SourceError(f"{address} redirects more than {MAX_REDIRECTS} times")

    def _reply(self, response: httpx.Response, address: str) -> Reply:
        body, status, headers = _body(response, address), response.status_code, response.headers
        if status != httpx.codes.OK:
            message = f"{address} answered {status} {httpx.codes.get_reason_phrase(status)}".strip()
            if body.strip() and not _PAGE.match(body):
                message += ": " + " ".join(self.scrubbed(body.decode(errors="replace")).split())[:200]
            raise status_error(message, status, headers)
        if not body.strip():
            raise SourceError(f"{address} sent an empty reply")
        if _PAGE.match(body):
            raise SourceError(f"{address} sent a web page, not data")
        self._wait = asked_wait(headers)
        return Reply(
            body, address, "content-length" in headers or "chunked" in headers.get("transfer-encoding", "")
        )


@contextmanager
def connect(base: str, keys: Mapping[str, str] | None = None) -> Iterator[Web]:
    """A connection that lasts for the block."""
    with httpx.Client(timeout=TIMEOUT, headers={"User-Agent": f"steadycast/{__version__}"}) as client:
        yield Web(client, base, keys or {})


@contextmanager
def expecting(service: str) -> Iterator[None]:
    """Turn the failure to find a field in a service's reply into a ``SourceError``."""
    try:
        yield
    except InputError:
        raise
    except (LookupError, TypeError, ValueError, AttributeError, OverflowError) as error:
        raise SourceError(f"{service} sent a reply of an unexpected shape ({type(error).__name__})") from None


def _beneath(base: str, path: str) -> str:
    root, mark, query = base.partition("?")
    return root.rstrip("/") + path + mark + query if path else base


def _same_host(first: httpx.URL, url: httpx.URL) -> bool:
    upgraded = (first.scheme, url.scheme) == ("http", "https") and first.port is None
    return (url.host, url.port) == (first.host, first.port) and (url.scheme == first.scheme or upgraded)


def _body(response: httpx.Response, address: str) -> bytes:
    stated = response.headers.get("content-length", "")
    too_large = SourceError(f"{address} is larger than the limit of {MAX_BYTES:,} bytes")
    if stated.isdecimal() and int(stated) > MAX_BYTES:
        raise too_large
    deadline, size, chunks = monotonic() + LONGEST_DOWNLOAD, 0, []
    for chunk in response.iter_bytes():
        chunks.append(chunk)
        if (size := size + len(chunk)) > MAX_BYTES:
            raise too_large
        if monotonic() > deadline:
            raise SourceError(f"{address} took more than {LONGEST_DOWNLOAD:g} seconds to download")
    return b"".join(chunks)
