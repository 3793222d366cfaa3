format_version: 1
title: Our own method and the pretrained policy on real CityFlow
about: >-
  Each figure is one episode of a run's last checkpoint.
scenarios: [jinan1, hangzhou1]
baseline: built-in engine
plots: []
runs:
  - {method: best, seed: 1}
  - {method: pretrained, train: false}
evaluate:
  built-in engine: {}
  CityFlow: {data.simulator: cityflow}
  CityFlow with lane changing: {data.simulator: cityflow, data.lane_change: true}
