format_version: 1
title: "DenseLight on 196 signals"
about: >-
  The row denselight has the paper's reward and our settings. The row paper/denselight has the paper's reward and the
  paper's settings.
  The shared reward is what the config denselight_ny196 uses.
paper: denselight
scenarios: [ny196]
metrics: [approach_time, travel_time, admitted, max_red_time]
runs:
  - advanced_mp
  - {method: denselight, seeds: [0, 1], settings: {data.reward.neighbour_weight: 0}}
  - method: denselight
    label: no communication
    settings: {data.reward.neighbour_weight: 0, model.network.communication: none}
  - paper/denselight
  - {method: denselight, label: "denselight, shared reward", seeds: [0, 1]}
  - {method: denselight, label: "shared reward, max_red 180", settings: {data.protocol.max_red: 180}}
