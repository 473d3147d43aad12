"""The built-in functions and methods, one record each, and the folding of operators."""
