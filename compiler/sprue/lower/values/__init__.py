"""What can be done with a value of each type."""
