"""The report's sections on sizing and siting."""
