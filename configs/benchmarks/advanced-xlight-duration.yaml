format_version: 1
title: "Advanced-XLight: action duration"
about: >-
  The detection range changes with the duration, because it is the distance that a vehicle can drive in that time.
scenarios: [jinan1]
metrics: [xlight_time]
axis: seconds between decisions
plots: [sweep]
runs: [max_pressure, efficient_mp, advanced_mp, advanced_mplight, advanced_colight]
variants:
  10: {data.protocol.interval: 10}
  15: {}
  20: {data.protocol.interval: 20}
