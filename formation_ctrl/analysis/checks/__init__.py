"""The warnings of `check`, one subject to a file."""
