"""The jobs and the steps of a study at a market."""
