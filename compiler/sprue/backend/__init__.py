"""Targets, optimisation, the JIT, linking and the cache."""
