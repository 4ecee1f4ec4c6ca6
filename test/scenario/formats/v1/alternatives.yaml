# The keys that scenario.yaml leaves out, and other values than the defaults.
version: 1
formation:
  distances: {d2: {d1: 2}, d3: {d1: 2, d2: 2}, d4: {d1: 2, d2: 2, d3: 2}}
  volume_signs: {d4: 1}
  orientation: fixed
control: {law: paper, gain: 0.5, motion_gain: 0.1, rate: 50, max_speed: 3, timeout: 0.2, patience: 4}
leader: {waypoints: [[5, 0, 2], [5, 5, 2]], speed: 0.4}
safety: {reaction_time: 0.6}
simulation:
  vehicle: lag
  lag: 0.3
  start: shape.csv
  seed: 7
  duration: 12
  tolerance: 0.1
  noise: 0.02
  delay: 0.1
  dropout: 0.2
  events: [{at: 2, lose: [d2, d3]}, {at: 6, rejoin: d2}]
vehicles:
  profile: mavros
  autopilot: ardupilot
  origins: gps
  ids: {d1: 11, d2: 12, d3: 13, d4: 14}
  pose_topic: /uav{id}/odom
  pose_type: Odometry
  command_topic: /{a}/go
  command_type: Twist
  command_frame: body
  frame_id: "{a}/base_link"
  idle: zeros
  gps_topic: /{a}/fix
