"""`sprue.cast`: the only part of Sprue that needs NumPy."""

try:
    import numpy  # noqa: F401
except ModuleNotFoundError as error:
    raise ModuleNotFoundError("sprue.cast needs NumPy: pip install 'sprue[numpy]'", name="numpy") from error
