"""Times the `bench` blocks of a program."""
