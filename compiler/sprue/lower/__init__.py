"""Typed tree to LLVM IR. Never decides whether a conversion is legal."""
