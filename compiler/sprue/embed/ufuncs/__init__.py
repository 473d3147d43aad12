"""`sprue.vectorize`."""

import sprue.embed.arrays  # noqa: F401  # which says how to get NumPy
