"""From the return addresses of a trap to the calls in the source."""
