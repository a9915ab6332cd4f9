"""Output files, terminal tables, the HTML report and MLflow."""
