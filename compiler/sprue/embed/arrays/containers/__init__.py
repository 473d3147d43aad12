"""Other libraries' containers, as NumPy arrays and back. Their own `__array__` makes floats of nulls and integers.

No library is imported here: if the caller holds one of its objects, it is loaded already.
"""
