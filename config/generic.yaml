# Four drones under motion capture that take a Twist. See docs/stacks/generic.md.
version: 1
formation:
  points:
    d1: [0, 0, 0]
    d2: [1.5, 0, 0]
    d3: [0.75, 1.3, 0]
    d4: [0.75, 0.45, 0.9]
  leader: d1
control:
  max_speed: 0.5
safety:
  separation: 0.5
  vertical_separation: 1.2   # for the downwash
  floor: 0.3
  fence: [[-4, -4, 0], [4, 4, 3]]
vehicles:
  profile: generic
  pose_topic: /vrpn_mocap/{a}/pose
  command_topic: /{a}/cmd_vel
  command_type: Twist
  command_frame: heading
mission:
  - take_off: 1
  - form
  - go: [[1.5, 0, 1.2], [0, 0, 1.2]]
  - land
