"""Sprue: a compiled language in which every type conversion has one defined result on every CPU."""

__version__ = "0.1.0"
