"""Decides which loops can run a chunk of passes at a time, whatever the CPU.

LLVM vectorises no loop that both stores and may trap, and the best cast sequences need whole vectors. So such a loop
gets a vector version in front. That stores nothing until the whole chunk is known to be ordinary. At the first chunk
that would trap or leave, it stops, and the loop itself carries on from there. Every trap and store is thus exactly
as written.

`tracing` walks one pass, and `forms` follows how its numbers change. `analysis` then has `variables` and `sequences`
classify what the loop carries and what it steps through. `shape` is what they find.
"""
