format_version: 1
title: "E-ST-F: the states that controllers visit"
about: >-
  The paper argues that good controllers keep vehicle counts small, so a state need not tell large counts apart
  precisely (its figure 3).
scenarios: [hangzhou2]
metrics: [travel_time, mean_queue]
settings: {data.protocol: ESTFProtocol}
plots: [visited_states]
runs: [random, fixed_time, max_pressure, estf]
