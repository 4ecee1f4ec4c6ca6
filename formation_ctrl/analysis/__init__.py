"""Saved runs, their metrics, and what `check` finds."""
