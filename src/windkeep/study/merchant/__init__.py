"""A study of a merchant with storage: the benchmark library of Salas and Powell."""
