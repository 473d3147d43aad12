"""Source text, diagnostics, the grammar and the syntax tree."""
