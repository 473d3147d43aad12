"""Shows what the compiler decides about conversions, from the plans and the code that it really uses."""
