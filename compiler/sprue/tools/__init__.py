"""What the commands do besides compiling: `explain`, `bench` and the REPL."""
