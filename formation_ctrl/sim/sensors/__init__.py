"""Sensor models, one to a file."""
