"""A shape, the graph that holds it, and who takes which place."""
