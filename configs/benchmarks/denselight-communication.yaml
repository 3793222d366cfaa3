format_version: 1
title: "DenseLight: how signals communicate"
about: >-
  The paper finds that the learned matrix W is the best way to communicate. It also finds that the signal with the
  most weight is often not a neighbour (its figure 6).
paper: denselight
scenarios: [hangzhou2]
seeds: [0, 1, 2]
metrics: [approach_time, travel_time]
plots: [curves, value_error, heat_map]
runs:
  - method: denselight
    label: ""
    variants:
      no communication: {model.network.communication: none}
      1-hop: {model.network.communication: 1-hop}
      2-hop: {model.network.communication: 2-hop}
      Transformer: {model.network.communication: transformer}
      softmax: {model.network.communication: softmax}
  - denselight
