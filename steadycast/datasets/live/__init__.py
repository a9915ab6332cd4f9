"""Data services, one a module. Each has ``fetch(source, request) -> Table`` and gives finished periods only."""
