"""What an object file tells of the source: scopes and lines for a trap's callers, and variables for a debugger."""
