"""The answer to each kind of request."""
