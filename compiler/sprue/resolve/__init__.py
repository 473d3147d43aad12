"""Files, scopes and symbols: which declaration each name means, before any type is known."""
