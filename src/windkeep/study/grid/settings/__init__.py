"""The file of a grid study. `docs/settings.md` is generated from these descriptions."""
