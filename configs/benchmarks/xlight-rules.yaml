format_version: 1
title: The XLight papers' rules, on draws of the traffic
about: >-
  A rule has no training seed, so its interval is over ten draws of the traffic.
scenarios: [jinan1, jinan2, jinan3, hangzhou1, hangzhou2]
metrics: [xlight_time]
repeats: 10
plots: []
runs: [max_pressure, max_queue, efficient_mp, advanced_mp]
