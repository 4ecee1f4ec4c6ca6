"""The sections of a scenario, read into validated values."""
