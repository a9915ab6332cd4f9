"""The saved view of an experiment's runs table. MLflow's own shows no metric and folds child runs away."""

import json

NAME = "steadycast"
TAG = f"mlflow.sharedViewState.{NAME}"
# Each column's width in pixels.
COLUMNS = {
    "attributes.`Run Name`": 270,
    **{f"metrics.`{name}`": 120 for name in ("rel_mae", "rel_mae_simple")},
    **{f"tags.`{name}`": 120 for name in ("verdict", "verdict_simple")},
    **{f"metrics.`{name}`": 100 for name in ("da_calls", "mape", "call_rate", "coverage")},
    "tags.`simple`": 170,
    **{f"params.`{name}`": 120 for name in ("target", "method", "horizon")},
}
# The view of the first release, which is replaced wherever it is found unchanged.
FIRST_COLUMNS = {
    "attributes.`Run Name`": 270,
    **{f"metrics.`{name}`": 100 for name in ("da", "mape", "rel_mae", "coverage")},
    "tags.`verdict`": 130,
    **{f"params.`{name}`": 120 for name in ("target", "method", "horizon")},
}


def _state(columns: dict[str, int]) -> str:
    return json.dumps(
        {
            "selectedColumns": list(columns),
            "columnOrder": list(columns),
            "columnWidths": columns,
            # Still newest first, but MLflow folds the children only when it sorts by its own start time.
            "orderByKey": "tags.`started`",
            "orderByAsc": False,
        }
    )


STATE, FIRST_STATE = _state(COLUMNS), _state(FIRST_COLUMNS)


def runs_table(server: str, experiment_id: str) -> str:
    """The address of an experiment's runs, in this view."""
    return (
        f"{server}/#/experiments/{experiment_id}/runs?workflowType=machine_learning&viewStateShareKey={NAME}"
    )
