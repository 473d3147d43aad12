"""Checks what a file declares: types, signatures and conversions."""
