"""What a run leaves behind: measures, saved runs and pictures."""
