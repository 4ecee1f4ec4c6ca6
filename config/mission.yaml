# A whole flight: four multirotors take off, form a pyramid, fly a route, spread into a square, land.
version: 1
formation:
  points:
    d1: [0.0, 0.0, 0.0]
    d2: [-1.3, 0.75, 0.0]
    d3: [-1.3, -0.75, 0.0]
    d4: [-0.87, 0.0, 1.2]
  leader: d1
dynamics:
  preset: crazyflie
sensor:
  kind: poses
safety:
  separation: 0.6
  vertical_separation: 1.2   # for the downwash
  floor: 0.4
  fence: [[-4, -4, 0], [7, 5, 4]]
simulation:
  noise: 0.005
mission:
  - take_off: 1.0
  - form
  - go: [[3, 0, 1.5], [3, 2, 1.5]]
  - switch: square.csv
  - wait: 2
  - land
