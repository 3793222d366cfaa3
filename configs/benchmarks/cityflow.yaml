format_version: 1
title: The same checkpoints on real CityFlow
about: >-
  Each figure is one episode of a run's last checkpoint.
scenarios: [jinan1]
baseline: built-in engine
plots: []
runs: [advanced_mp, ql_colight, advanced_colight, denselight, monitorlight, estf]
evaluate:
  built-in engine: {}
  CityFlow: {data.simulator: cityflow}
  CityFlow with lane changing: {data.simulator: cityflow, data.lane_change: true}
