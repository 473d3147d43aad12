"""The standard library, in Sprue."""
