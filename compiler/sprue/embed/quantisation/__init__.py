"""`sprue.quantize`, `sprue.dequantize` and `sprue.block_scales`."""

import sprue.embed.arrays  # noqa: F401  # which says how to get NumPy
