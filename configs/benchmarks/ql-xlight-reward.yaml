format_version: 1
title: "QL-XLight: queue against pressure as the reward"
about: The paper finds the queue a little better for FRAP, and much better for CoLight (its figure 3).
scenarios: [jinan1]
seeds: [0, 1, 2]
metrics: [xlight_time]
plots: [bars, curves]
runs: [ql_frap, ql_colight]
variants:
  queue: {}
  pressure: {data.reward: Pressure, data.reward.scale: 0.05}
