"""Data services, each in the module named after its key, with ``fetch(source, request) -> Table``."""
