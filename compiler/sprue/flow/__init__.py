"""The stage between the typed tree and LLVM, in which order, temporaries, places and counts are spelled out.

`building/` makes the form that `ops` defines, `passes/` reshapes it, and `verify` checks the result.
"""
