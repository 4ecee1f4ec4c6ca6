# Four PX4 vehicles, each with its own MAVROS. See docs/stacks/mavros.md.
version: 1
formation:
  points:
    d1: [0, 0, 0]
    d2: [6, 0, 0]
    d3: [3, 5, 0]
    d4: [3, 2, 3]
  leader: d1
control:
  max_speed: 2
safety:
  separation: 2
  vertical_separation: 4   # for the downwash
  floor: 2
  fence: [[-30, -30, 0], [30, 30, 20]]
vehicles:
  profile: mavros
  autopilot: px4          # or ardupilot
  # Where each vehicle was switched on, as east, north and up. Or: origins: gps
  origins: {d1: [0, 0, 0], d2: [4, 0, 0], d3: [4, 4, 0], d4: [0, 4, 0]}
mission:
  - take_off: 4
  - form
  - go: [[10, 0, 5], [10, 10, 5]]
  - land
