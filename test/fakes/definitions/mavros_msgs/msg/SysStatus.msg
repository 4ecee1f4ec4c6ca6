std_msgs/Header header
uint32 sensors_enabled
uint32 sensors_health
