"""Define the study file. `docs/settings.md` is generated from the descriptions here."""
