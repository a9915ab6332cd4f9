"""What each source said, and when."""

from pathlib import Path


class Store:
    """The vintages of every source, in a folder that studies share."""

    def __init__(self, root: Path) -> None:
        self.root = Path(root)
