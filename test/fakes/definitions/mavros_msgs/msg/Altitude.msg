std_msgs/Header header
float32 monotonic
float32 amsl
