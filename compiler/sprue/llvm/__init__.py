"""Writes LLVM IR: typed values, functions and modules. Knows nothing of Sprue programs."""
