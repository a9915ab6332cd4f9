"""Keys in addresses: taken from the environment, and kept out of everything that is shown or stored."""

import os
import re
from collections.abc import Iterable
from urllib.parse import quote, unquote

from steadycast.errors import InputError

MASK = "***"
_VARIABLE = re.compile(r"\$\{([A-Za-z_]\w*)\}")
_SECRET_NAME = (
    r"[\w.-]*?(?:key|token|secret|pass(?:word|wd)?|pwd|auth|sig(?:nature)?|credentials?|app_?id|jwt)"
)
_LITERAL = re.compile(
    rf"(?<=://)(?P<login>[^/?#]+)(?=@)|[?&;]{_SECRET_NAME}=(?P<value>[^&#]+)", re.IGNORECASE
)


def masked(url: str) -> str:
    """The address without its login and its key-like parameters. ``${NAME}`` is no secret and stays."""

    def hide(match: re.Match[str]) -> str:
        secret = match["login"] or match["value"]
        if _VARIABLE.fullmatch(secret.rpartition(":")[2] if match["login"] else secret):
            return match[0]
        return match[0].removesuffix(secret) + MASK

    return _LITERAL.sub(hide, url)


def expanded(url: str) -> str:
    """The address to call, with each ``${NAME}`` taken from the environment."""
    if any(MASK in (match["login"], match["value"]) for match in _LITERAL.finditer(url)):
        raise InputError(
            f"the key in {masked(url)} was hidden when this study was saved; "
            "put the key in an environment variable and write ${NAME} in its place"
        )
    return _VARIABLE.sub(lambda match: quote(environment_key(match[1], masked(url)), safe=""), url)


def environment_key(variable: str, needed_by: str) -> str:
    """The value of an environment variable that has to be set."""
    if not (value := os.environ.get(variable, "").strip()):
        raise InputError(f"{needed_by} needs a key: set the environment variable {variable}")
    if not (value.isascii() and value.isprintable()):
        raise InputError(
            f"the environment variable {variable} holds a character that no key has; set it again"
        )
    return value


def secrets_in(url: str) -> list[str]:
    """Every credential that a call to this address would carry."""
    found = [os.environ.get(variable, "").strip() for variable in _VARIABLE.findall(url)]
    for match in _LITERAL.finditer(url):
        secret = match["value"] or match["login"].rpartition(":")[2]
        if not _VARIABLE.fullmatch(secret):
            found.append(secret)
    return [secret for secret in found if secret]


def scrubbed(text: str, secrets: Iterable[str]) -> str:
    """Text from a service or a library, which may repeat the key that it was given."""
    spellings = {form for secret in secrets for form in (secret, quote(secret, safe=""), unquote(secret))}
    for spelling in sorted(spellings, key=len, reverse=True):
        text = text.replace(spelling, MASK)
    return text
