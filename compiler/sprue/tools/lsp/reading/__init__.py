"""What is at a place in a checked program."""
