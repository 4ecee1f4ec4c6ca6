# Four multicopters under Gazebo's velocity controller. See docs/stacks/gazebo.md.
version: 1
formation:
  points:
    d1: [0, 0, 0]
    d2: [3, 0, 0]
    d3: [1.5, 2.6, 0]
    d4: [1.5, 0.9, 1.5]
  leader: d1
control:
  max_speed: 1
safety:
  separation: 1
  vertical_separation: 2   # for the downwash
  floor: 0.5
  fence: [[-20, -20, 0], [20, 20, 10]]
vehicles:
  profile: gazebo
mission:
  - take_off: 1.5
  - form
  - go: [[4, 0, 2], [4, 4, 2]]
  - land
