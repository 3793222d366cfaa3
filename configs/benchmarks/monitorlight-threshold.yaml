format_version: 1
title: "MonitorLight: the threshold α"
about: The paper finds 0.7 best on its synthetic networks, no convergence below it, and shorter phases as α grows.
paper: monitorlight
scenarios: [syn1x3]
seeds: [0, 1, 2]
metrics: [travel_time, phase_duration]
axis: α
plots: [sweep]
runs: [monitorlight]
variants:
  0.01: {data.timer.alpha: 0.01}
  0.1: {data.timer.alpha: 0.1}
  0.7: {data.timer.alpha: 0.7}
  1.5: {data.timer.alpha: 1.5}
  3: {data.timer.alpha: 3.0}
