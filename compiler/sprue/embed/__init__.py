"""The Python API. What is public is exported by `sprue` itself."""
