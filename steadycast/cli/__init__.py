"""The ``steadycast`` command: its arguments, and a module for what each command prints."""

from steadycast.cli.arguments import app, main

__all__ = ["app", "main"]
