import pytest

from steadycast.datasets.files import ReadOptions, read_bytes
from steadycast.errors import InputError


@pytest.fixture
def read():
    def read(content, **options):
        data = content.encode() if isinstance(content, str) else content
        return read_bytes(data, "data.csv", ReadOptions(**options))

    return read


@pytest.fixture
def refusal(read):
    def refusal(content, **options):
        with pytest.raises(InputError) as caught:
            read(content, **options)
        return str(caught.value)

    return refusal


@pytest.fixture
def said():
    """A table's notes, or only its warnings, as one text."""

    def said(table, warnings=False):
        return "\n".join(note.message for note in table.notes if note.warning or not warnings)

    return said
