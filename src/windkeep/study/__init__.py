"""The validated study file, and the steps that the workflow calls."""
