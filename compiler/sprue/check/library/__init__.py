"""What is particular to checking uses of the standard library."""
