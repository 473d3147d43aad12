"""What goes wrong between a checked program and its machine code."""


class BuildError(Exception):
    """A failure whose message is fit to show a user."""
