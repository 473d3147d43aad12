"""The plain loop of each conversion, beside C, Rust and Numba."""
