std_msgs/Header header
bool connected
bool armed
bool offboard
PlatformStatus status
