"""Types as data, their layout, and exact constants."""
