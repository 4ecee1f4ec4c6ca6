uint32 MESSAGE_VERSION=0
uint8 POSE_FRAME_UNKNOWN=0
uint8 POSE_FRAME_NED=1
uint64 timestamp
uint8 pose_frame
float32[3] position
float32[4] q
