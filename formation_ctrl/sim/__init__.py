"""Vehicles, sensors and the loop that flies a whole team without ROS."""
