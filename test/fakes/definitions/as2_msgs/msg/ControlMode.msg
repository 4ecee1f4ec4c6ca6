# The fields of release 1.1.3, with only the constants that speed control needs.
int8 YAW_ANGLE=1
int8 YAW_SPEED=2
int8 UNSET=0
int8 HOVER=1
int8 POSITION=2
int8 SPEED=3
int8 UNDEFINED_FRAME=0
int8 LOCAL_ENU_FRAME=1

std_msgs/Header header
int8 yaw_mode
int8 control_mode
int8 reference_frame
