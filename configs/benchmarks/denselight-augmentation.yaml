format_version: 1
title: "DenseLight: previous observation and position encoding"
about: >-
  The network is the local branch alone. The paper finds that each helps, and lowers the critic's error (its
  figure 3).
paper: denselight
scenarios: [hangzhou2]
seeds: [0, 1, 2]
settings: {model.network.communication: none}
plots: [curves, value_error]
runs:
  - method: denselight
    label: ""
    variants:
      no augmentation: {model.network.position: 0, data.encoder.previous: false}
      previous observation: {model.network.position: 0}
      position encoding: {data.encoder.previous: false}
      previous observation and position: {}
