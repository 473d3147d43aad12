"""`sprue fmt`. Start at `sources.py`.

A file is read as a row of `words`, with the comments in the `gaps` between them, and as a tree of `clusters` over that
row. `breaking` chooses the gaps at which a line ends, and `printing` writes the lines. So no comment can be lost.
"""
