# Seed 0 is for choosing the recipe, so these runs use others. scripts/maintainers/manual/recipe.py reads the labels.
format_version: 1
title: Our own method
runs:
  - method: best
    scenarios: [jinan1, jinan2, jinan3, hangzhou1, hangzhou2, ny48, ny196]
    seeds: [1, 2, 3]
  - method: best
    label: best, no clearance
    scenarios: &monitored [syn1x3, syn2x2, syn3x3, syn4x4, jinan1, hangzhou1]
    seeds: [1, 2, 3]
    # MonitorLight's timing: after 5 s of green, a phase may end in any second. Signals that plan so often need
    # only one pass to hear of each other's plans.
    settings:
      data.protocol: MonitorLightProtocol
      data.protocol.min_green: 5
      data.protocol.max_red: 300
      data.timer: FixedGreen
      data.timer.seconds: 1
      data.encoder.passes: 1
      data.episodes: 1
      data.training_horizon: 600
  - {method: denselight, scenarios: [jinan1, jinan2, hangzhou1, hangzhou2, ny48]}
  - {method: denselight, scenario: ny196, settings: {data.reward.neighbour_weight: 0}}
  - {method: advanced_colight, scenarios: [jinan1, jinan2, jinan3, hangzhou1, hangzhou2, ny196]}
  - {method: monitorlight, scenarios: *monitored}
