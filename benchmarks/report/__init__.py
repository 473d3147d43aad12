"""Stores the results, and writes them up."""
