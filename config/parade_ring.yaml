# The second shape of parade.yaml.
formation: {shape: ring, count: 5, spacing: 1.8}
safety: {assign: true}
