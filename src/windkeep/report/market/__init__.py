"""The report of a study at a market, for those who decide on the investment."""
