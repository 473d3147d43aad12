"""One emitter for each kind of conversion step."""
