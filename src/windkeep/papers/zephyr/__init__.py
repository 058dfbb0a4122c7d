"""Zéphyr and Anderson: ramp-limited SDDP."""
