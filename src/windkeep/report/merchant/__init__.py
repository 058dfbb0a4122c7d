"""The report of a merchant study."""
