"""Keeps Prefect and MLflow from reporting usage. Both read these settings when they are imported."""

import os

SETTINGS = {
    "DO_NOT_TRACK": "true",
    "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
    "PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY": "false",
    "PREFECT_TELEMETRY_ENABLE_RESOURCE_METRICS": "false",
    "MLFLOW_DISABLE_TELEMETRY": "true",
    "MLFLOW_MODEL_CATALOG_URI": "",
}


def switch_off() -> None:
    """Apply each setting that the user has not made."""
    for name, value in SETTINGS.items():
        os.environ.setdefault(name, value)
