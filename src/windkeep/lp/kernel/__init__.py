"""A dual active-set simplex for stages with many boxed columns and few tight rows."""
