"""The plan and the steps of a merchant study."""
