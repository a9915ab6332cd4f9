from tests.api.fixtures import command, no_mlflow, project, refusing

__all__ = ["command", "no_mlflow", "project", "refusing"]
