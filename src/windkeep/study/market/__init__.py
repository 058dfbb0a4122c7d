"""Run one site at a market: its data, its bids, and the trading of its batteries."""
