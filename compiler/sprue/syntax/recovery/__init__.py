"""Going on after a syntax error, and saying what it was. Only a file that has one loads this package."""
