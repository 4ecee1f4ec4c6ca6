# The keys that are nested in `sensor`.
version: 1
formation: {shape: line, count: 2, spacing: 1.5}
vehicles: {profile: generic}
sensor:
  kind: camera
  detector:
    source: detections
    topic: "/{a}/oak"
    camera_frame: "{a}/lens"
    tags: {d1: [1, 2], d2: {3: [0, 0, 0.1]}}
    offset: 0.1
    mount: [0.1, 0, 0]
    optical: true
    y_up: true
  rangefinders:
    - {scan: "/{a}/lidar", mount: [0, 0, 0.1], body_radius: 0.25}
    - {cloud: "/{a}/points", optical: true}
