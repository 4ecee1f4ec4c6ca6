"""What a vehicle infers from its measurements: their age, its track and its health."""
