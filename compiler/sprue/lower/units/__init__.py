"""A module and its functions while they are written."""
