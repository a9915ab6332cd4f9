"""Files, downloads and data frames, understood from their content."""

from steadycast.datasets.files.options import ReadOptions

__all__ = ["ReadOptions"]
