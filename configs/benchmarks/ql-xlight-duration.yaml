format_version: 1
title: "QL-XLight: phase duration"
about: The paper finds QL-XLight ahead of CoLight and MPLight at every duration (its figure 2).
scenarios: [jinan1]
seeds: [0, 1, 2]
metrics: [xlight_time]
axis: seconds between decisions
plots: [sweep]
runs: [max_pressure, max_queue, mplight, colight, ql_frap, ql_colight]
variants:
  10: {data.protocol.interval: 10}
  15: {}
  20: {data.protocol.interval: 20}
