# Four PX4 vehicles on uXRCE-DDS, as /px4_1 to /px4_4. See docs/stacks/px4.md.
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
  profile: px4
  namespace: /px4_{id}    # ids count from 1
  origins: gps            # each estimator's global reference
mission:
  - take_off: 4
  - form
  - go: [[10, 0, 5], [10, 10, 5]]
  - land
