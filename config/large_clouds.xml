<?xml version="1.0" encoding="UTF-8"?>
<!-- Fast DDS loses most messages over 0.5 MB. Start a depth camera's driver with
     FASTRTPS_DEFAULT_PROFILES_FILE set to this file, and its clouds fit into shared memory. -->
<profiles xmlns="http://www.eprosima.com/XMLSchemas/fastRTPS_Profiles">
  <transport_descriptors>
    <transport_descriptor>
      <transport_id>large</transport_id>
      <type>SHM</type>
      <segment_size>32000000</segment_size>
    </transport_descriptor>
  </transport_descriptors>
  <participant profile_name="large_clouds" is_default_profile="true">
    <rtps>
      <userTransports><transport_id>large</transport_id></userTransports>
    </rtps>
  </participant>
</profiles>
