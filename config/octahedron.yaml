# Six drones start as the mirror image of their shape, where a law on distances alone would stay.
version: 1
formation:
  points:
    north: [0, 2, 3]
    east: [2, 0, 3]
    south: [0, -2, 3]
    west: [-2, 0, 3]
    top: [0, 0, 5]
    bottom: [0, 0, 1]
simulation:
  start: mirrored
  duration: 15
  tolerance: 0.01
