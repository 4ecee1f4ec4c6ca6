# The paper's law, on a shape given as the paper gives it: distances and the signs of volumes.
# Two regular tetrahedra on one triangle. The law's rates grow with the edges, so keep them near 1 m.
version: 1
formation:
  distances:
    d2: {d1: 1}
    d3: {d1: 1, d2: 1}
    d4: {d1: 1, d2: 1, d3: 1}
    d5: {d1: 1, d2: 1, d3: 1}
  volume_signs: {d4: 1, d5: -1}
control:
  law: paper
  gain: 1
  rate: 50
simulation:
  duration: 20
  tolerance: 0.01
