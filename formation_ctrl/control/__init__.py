"""What runs on one vehicle: the laws, the controller around them, and the safety filter."""
