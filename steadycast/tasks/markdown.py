"""Markdown for Prefect's artifacts, in which a user's text is only ever text."""

import re
from collections.abc import Iterable, Sequence

SHOWN_ROWS = 200
_NAME = re.compile(r"\w[\w.+-]*")
_SPECIAL = re.compile(r"[^\w ,%'-]|(?<![^\W_])_|_(?![^\W_])|^[ -]")
# Bare addresses become links even when spelt in entities, but not across a word joiner.
_LINK_MARK = re.compile(r"(?<=www)(?=\.)|(?=@|://)", re.IGNORECASE)


def text(value: object) -> str:
    """A plain name as code; in anything else, whatever could be markup is spelt as an entity."""
    plain = str(value)
    if _NAME.fullmatch(plain):
        return f"`{plain}`"
    return _SPECIAL.sub(lambda match: f"&#{ord(match[0])};", _LINK_MARK.sub("\u2060", plain))


def table(title: str, header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """A section with a table of cells that are already Markdown, or nothing where there are no rows."""
    body = list(rows)
    lines = ["| " + " | ".join(row) + " |" for row in (header, ["---"] * len(header), *body[:SHOWN_ROWS])]
    if len(body) > SHOWN_ROWS:
        lines += ["", f"And {len(body) - SHOWN_ROWS:,} more rows."]
    return "\n".join([f"## {title}", "", *lines]) if body else ""
