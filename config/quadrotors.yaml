# Eight of RotorPy's Crazyflies form a cube behind a moving leader. Needs the extra `quadrotor`.
version: 1
formation:
  points:
    d1: [0, 0, 2]
    d2: [2, 0, 2]
    d3: [2, 2, 2]
    d4: [0, 2, 2]
    d5: [0, 0, 4]
    d6: [2, 0, 4]
    d7: [2, 2, 4]
    d8: [0, 2, 4]
leader:
  velocity: [0.5, 0, 0]
safety:
  separation: 0.5
simulation:
  vehicle: quadrotor
  duration: 20
