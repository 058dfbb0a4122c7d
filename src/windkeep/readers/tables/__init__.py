"""The one reader of tables and series, for files as operators and spreadsheets save them."""
