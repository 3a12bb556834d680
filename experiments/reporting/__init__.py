"""What is shown of a run: tracking in MLflow, progress and HTML pages."""
