"""The instruction sequences of the numeric conversions, for scalars and vectors alike."""
