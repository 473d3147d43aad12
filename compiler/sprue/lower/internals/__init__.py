"""The code of the built-in functions that only the library calls."""
