# Evaluate the finished runs in some folders under each event: tsclight bench disruptions runs/a runs/b
format_version: 1
title: What each method loses when things go wrong
about: >-
  Nothing is trained again. An incident closes one lane for ten minutes, at a random place and time.
  The slowdown, the surge and the late detectors last for the whole episode.
finished_runs: true
losses: true
axis: event
baseline: no event
plots: [losses]
repeats: 10
evaluate:
  no event: {data.events: []}
  1 incident:
    data.events: [{class_path: RandomIncidents, init_args: {count: 1, seconds: 600}}]
  5 incidents:
    data.events: [{class_path: RandomIncidents, init_args: {count: 5, seconds: 600}}]
  20% slower:
    data.events: [{class_path: Slowdown, init_args: {factor: 0.8}}]
  20% more vehicles:
    data.events: [{class_path: Surge, init_args: {factor: 1.2}}]
  detectors 10 s late: {data.events: [], data.detectors.delay: 10}
