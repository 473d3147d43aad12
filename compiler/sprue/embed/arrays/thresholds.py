"""The sizes at which a cast, a quantisation or a vectorized function changes its way through memory."""

LINE_BYTES = 64  # of the cache
LEAST_TO_ALIGN = 1024  # elements. Vectors that straddle lines are slow, so a long run starts with a short one
LEAST_TO_STREAM = 32 << 20  # bytes read and written; with more, the result would not stay in the cache anyway
SHORTEST_STREAMED_RUN = 2048  # elements; each run ends in a fence
PIECE_BYTES = 16 << 20  # read and written; an interrupt is seen between pieces
