"""Choose where batteries go, and how big they are."""
