"""Define the jobs and the steps of a market study."""
