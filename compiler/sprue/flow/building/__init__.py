"""Typed tree to flow. This alone decides when an operand runs, and who owns a value."""
