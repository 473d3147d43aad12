"""Emits the vector loops for a shape: `stages` chooses them, `loop` writes them, and `chunk` their body."""
