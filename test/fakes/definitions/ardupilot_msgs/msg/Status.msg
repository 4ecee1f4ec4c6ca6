uint8 APM_ARDUCOPTER=2
uint8 FS_EKF=24
std_msgs/Header header
uint8 vehicle_type
bool armed
uint8 mode
uint8[] failsafe
