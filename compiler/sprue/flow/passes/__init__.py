"""Passes that keep a function's meaning, and make it quicker to run or to compile."""
