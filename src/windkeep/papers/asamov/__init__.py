"""Asamov, Salas and Powell: SDDP against ADP."""
