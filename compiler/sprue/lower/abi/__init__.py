"""The calling conventions, a file for each."""
