# Eight drones start as a left-handed spiral, and must form a right-handed one. Every distance is
# already right, so a law on distances alone would stay where it is.
version: 1
formation:
  points:
    d1: [2, 0, 1]
    d2: [1.29, 1.53, 1.5]
    d3: [-0.35, 1.97, 2]
    d4: [-1.73, 1, 2.5]
    d5: [-1.88, -0.68, 3]
    d6: [-0.68, -1.88, 3.5]
    d7: [1, -1.73, 4]
    d8: [1.97, -0.35, 4.5]
  leader: d1
  sensing_range: 5
simulation:
  vehicle: lag
  start: mirrored
  duration: 15
  tolerance: 0.01
