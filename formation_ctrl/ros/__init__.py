"""Thin ROS 2 nodes, and the commands that start and talk to them."""
