"""A whole flight as a list of steps. Needs no ROS."""
