# Seven drones take off at random headings and form a hexagon, steering on a forward camera each.
# Their guards see all round; docs/camera.md says how to fly without that.
version: 1
formation:
  points:
    d1: [0, 0, 1.5]
    d2: [2, 0, 1.5]
    d3: [1, 1.732, 1.5]
    d4: [-1, 1.732, 1.5]
    d5: [-2, 0, 1.5]
    d6: [-1, -1.732, 1.5]
    d7: [1, -1.732, 1.5]
sensor:
  kind: camera
  range: 8
  field_of_view_deg: [90, 60]
leader:
  velocity: [0.2, 0, 0.03]
safety:
  separation: 0.5
  floor: 0
  assign: true
simulation:
  vehicle: lag
  delay: 0.1
  start: [[0, 0, 0], [1, 0, 0], [2, 0, 0], [0, 1, 0], [1, 1, 0], [2, 1, 0], [1, 2, 0]]
  duration: 40
  tolerance: 0.15
