format_version: 1
title: "DenseLight on 196 signals"
about: >-
  The config denselight_ny196 with the paper's reward, and with the shared reward that it ships with.
  paper/denselight has the paper's reward and its other settings too.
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
