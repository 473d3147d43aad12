"""Emits the operations of a function's flow."""
