"""Vehicle models, one to a file."""
