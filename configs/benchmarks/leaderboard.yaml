# Add a method of your own, and run only that: tsclight bench leaderboard --add my_method.yaml
format_version: 1
title: Leaderboard
about: >-
  Within each table, all methods have the same timing, and detectors with a range of 300 m. Every learner trains on
  120 episodes. bc and cql read those episodes from a log, and best starts from weights that were trained on generated
  networks.
leaderboard: true
results: leaderboard.csv
metrics: [travel_time, finished, max_red_time]
plots: []
scenarios: [jinan1, hangzhou2, ny48]
seeds: [0, 1, 2]
settings:
  data.protocol: XLightProtocol
  data.detectors.reach: 300
  data.detectors.queue_reach: 300
  data.episodes: 2
  trainer.max_epochs: 60
  evaluate_every: 10
runs:
  - methods: [max_pressure, advanced_mp, beam_search]
  - methods: [ql_colight, advanced_colight, denselight, estf, attentionlight, mappo, qmix, best]
  # These two time their own decisions. Here they keep to the same 15 s as the others.
  - {method: monitorlight, label: "monitorlight, no monitor", settings: {data.timer: null, model.predictor: null}}
  - {method: dynamiclight, settings: {data.timer.seconds: [15, 30, 45]}}
  # A method that was made for the other timing gets the gamma that discounts a second as its own does.
  - {method: ma2c, settings: {model.gamma: 0.51, model.stretch: 60}}
  - {method: coordlight, settings: {model.gamma: 0.73, model.stretch: 60}}
  - {method: bc, log: {rules: [advanced_mp], episodes: 120}}
  - {method: cql, log: {rules: [advanced_mp, max_pressure, fixed_time, random], episodes: 30}}

  - &fast
    methods: [max_pressure, advanced_mp, beam_search, ma2c, coordlight]
    label: "{method}, 5 s"
    scenarios: [jinan1]
    settings: {data.protocol: CoordLightProtocol}
  - {<<: *fast, methods: [advanced_colight], settings: {data.protocol: CoordLightProtocol, model.gamma: 0.93}}
  - {<<: *fast, methods: [denselight, mappo], settings: {data.protocol: CoordLightProtocol, model.gamma: 0.965}}
