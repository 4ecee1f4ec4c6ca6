"""Text, tables and YAML, however they were saved."""
