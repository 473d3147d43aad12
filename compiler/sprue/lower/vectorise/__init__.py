"""Runs element-wise loops over casts a vector at a time.

LLVM vectorises no loop that both stores and may trap, and the best cast sequences need whole vectors. So such a loop
gets a vector version in front. That works on a chunk of elements at a time and stores nothing until the whole chunk
is known to be ordinary. At the first chunk that would trap or leave, it stops, and the scalar loop carries on from
there. Every trap and store is thus exactly the scalar loop's.

`shape` decides whether a loop is fit, `stages` chooses its vector loops, `loop` emits them, and `chunk` their body.
"""
