"""The nodes. Each turns messages into the inputs of a class without ROS, and back."""
