# Six drones form an octahedron from a random start. Only `formation` is required.
version: 1
formation:
  points:
    d1: [2, 0, 1]
    d2: [-1, 1.732, 1]
    d3: [-1, -1.732, 1]
    d4: [1, 1.732, 3.828]
    d5: [-2, 0, 3.828]
    d6: [1, -1.732, 3.828]
simulation:
  duration: 15
  tolerance: 0.01
