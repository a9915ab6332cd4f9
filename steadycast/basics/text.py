"""Users' text stays text: never a terminal command or a spreadsheet formula."""

import re

_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")
_FORMULA = re.compile(r"\s*[=+\-@]|[\t\r]")


def printable(text: str) -> str:
    """The text with its control characters spelt out, so that a terminal shows them and does not obey."""
    return _CONTROL.sub(lambda match: f"\\x{ord(match[0]):02x}", text)


def spreadsheet_text(text: str) -> str:
    """The text as a CSV cell. One that a spreadsheet would run gets the apostrophe that marks plain text."""
    return f"'{text}" if _FORMULA.match(text) else text
