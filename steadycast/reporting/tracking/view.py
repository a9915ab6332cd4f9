"""The saved view of an experiment's runs table. MLflow's own shows no metric and folds child runs away."""

import json

NAME = "steadycast"
TAG = f"mlflow.sharedViewState.{NAME}"
# Each column's width in pixels.
COLUMNS = {
    "attributes.`Run Name`": 270,
    **{f"metrics.`{name}`": 100 for name in ("da", "mape", "rel_mae", "coverage")},
    "tags.`verdict`": 130,
    **{f"params.`{name}`": 120 for name in ("target", "method", "horizon")},
}
STATE = json.dumps(
    {
        "selectedColumns": list(COLUMNS),
        "columnOrder": list(COLUMNS),
        "columnWidths": COLUMNS,
        # Still newest first, but MLflow folds the children only when it sorts by its own start time.
        "orderByKey": "tags.`started`",
        "orderByAsc": False,
    }
)


def runs_table(server: str, experiment_id: str) -> str:
    """The address of an experiment's runs, in this view."""
    return (
        f"{server}/#/experiments/{experiment_id}/runs?workflowType=machine_learning&viewStateShareKey={NAME}"
    )
