"""Read tables and series from files as operators and spreadsheets save them."""
