"""Gangammanavar and Sen: two-scale SDLP."""
