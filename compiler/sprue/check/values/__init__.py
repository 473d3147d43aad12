"""Rules for values that are already checked: conversions, operators, members and calls. Reads no syntax."""
