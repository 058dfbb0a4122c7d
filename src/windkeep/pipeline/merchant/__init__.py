"""The job graph and the steps of a merchant study."""
