version: 1
formation:
  file: shape.csv
  scale: 1.5
