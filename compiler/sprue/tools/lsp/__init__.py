"""The language server. `reading/` finds things in a checked program, and `features/` answers requests with them."""
