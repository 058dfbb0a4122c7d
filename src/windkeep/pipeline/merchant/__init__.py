"""Define the job graph and the steps of a merchant study."""
