uint32 MESSAGE_VERSION=0
uint64 timestamp
uint32 command
uint8 result
uint16 target_component
