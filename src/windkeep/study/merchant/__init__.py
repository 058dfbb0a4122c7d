"""A study of a merchant with storage, which takes prices as given."""
