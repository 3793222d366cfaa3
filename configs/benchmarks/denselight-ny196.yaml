format_version: 1
title: "DenseLight on 196 signals"
about: The config denselight_ny196 with the paper's reward, and as it ships.
paper: denselight
scenarios: [ny196-near]
metrics: [approach_time, travel_time]
runs:
  - advanced_mp
  - {method: denselight, settings: {data.reward.neighbour_weight: 0}}
  - {method: denselight, label: "denselight, shared reward", seeds: [0, 1]}
