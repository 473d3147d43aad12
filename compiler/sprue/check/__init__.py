"""Syntax tree to typed tree, in which every conversion is an explicit node."""
