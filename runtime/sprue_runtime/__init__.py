"""What compiled programs call: Sprue source over libc, shipped as package data."""
