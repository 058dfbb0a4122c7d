"""Consecutive real days, in blocks that do not depend on each other."""
