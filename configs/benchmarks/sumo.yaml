format_version: 1
title: Trained on the built-in engine, evaluated on SUMO
about: >-
  This is the last checkpoint of each paper's best method, on three draws of the traffic. All have the same timing,
  except MonitorLight, which can end a phase in any second.
scenarios: [jinan1, hangzhou1]
metrics: [travel_time]
plots: []
repeats: 3
runs:
  - methods: [advanced_mp, ql_colight, advanced_colight, denselight]
  - methods: [monitorlight, estf]
    settings: {data.protocol: XLightProtocol}
evaluate:
  "{scenario}": run
  "{scenario}, SUMO": {data.simulator: sumo}
