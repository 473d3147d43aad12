"""Walks the expressions and statements of a body."""
