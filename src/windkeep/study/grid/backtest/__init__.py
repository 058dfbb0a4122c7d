"""Backtest over consecutive historical days, in independent blocks."""
