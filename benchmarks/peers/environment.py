"""Runs a module of ``theirs/`` in the peers' environment."""

import os
import subprocess
from pathlib import Path

ROOT = Path(__file__).parents[2]
PYTHON = Path(".venv-peers", "Scripts/python.exe" if os.name == "nt" else "bin/python")


def require_peers():
    if not (ROOT / PYTHON).exists():
        raise SystemExit(
            "The peers are not installed. From the repository root, run:\n"
            "  python -m venv .venv-peers\n"
            f"  {PYTHON} -m pip install -r benchmarks/peers/requirements.txt"
        )


def run_theirs(module, *arguments):
    command = [ROOT / PYTHON, "-m", f"benchmarks.peers.theirs.{module}", *map(str, arguments)]
    subprocess.run(command, cwd=ROOT, check=True)
