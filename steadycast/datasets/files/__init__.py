"""Files, downloads and data frames, understood from their content."""

from steadycast.datasets.files.options import ReadOptions
from steadycast.datasets.files.reading import read_bytes, read_frame, read_path

__all__ = ["ReadOptions", "read_bytes", "read_frame", "read_path"]
