"""What goes wrong between a checked program and its machine code."""


class BuildError(Exception):
    """A failure whose message is fit to show a user."""


class MissingOptionLibrary(BuildError):
    """A library that only an option names, so that no place in the source is to blame."""
