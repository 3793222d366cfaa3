# Seed 0 is for choosing the recipe, so these runs use others. The rows' labels are read by scripts/maintainers/make_results.py.
format_version: 1
title: Our own recipe
runs:
  - {method: best, scenarios: [jinan1, hangzhou1], seeds: [1, 2, 3]}
  - {method: best, scenarios: [jinan2, jinan3, hangzhou2, ny48, ny196-rebuilt], seed: 1}
  - method: best
    label: best, no clearance
    scenarios: [jinan1, hangzhou1]
    seeds: [1, 2, 3]
    # MonitorLight's protocol lets a method time its own phases, and its shortest is 5 s. The pretrained
    # policy has to unlearn the cost of a change, hence the higher rate.
    settings:
      data.protocol: MonitorLightProtocol
      data.protocol.max_red: 180
      data.timer: FixedGreen
      data.timer.seconds: 5
      data.encoder.seconds: 5
      data.training_horizon: 900
      model.learning_rate: 0.006
  - {method: denselight, scenarios: [jinan1, jinan2, hangzhou1, hangzhou2, ny48]}
  - {method: denselight, scenario: ny196-rebuilt, settings: {data.reward.neighbour_weight: 0}}
