"""Steadycast against mlforecast and skforecast, in ``accuracy`` and ``speed``. The arena adds statsforecast.

The peers need pandas 2, so they have an environment of their own. From the repository root:

    python -m venv .venv-peers
    .venv-peers/bin/python -m pip install -r benchmarks/peers/requirements.txt

The code under ``theirs/`` runs there as a subprocess, and the two sides exchange Parquet files.
"""
