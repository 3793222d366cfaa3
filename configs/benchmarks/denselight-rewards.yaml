format_version: 1
title: "DenseLight: five rewards"
about: >-
  As in the paper, the network has no communication, no previous observation and no position encoding. The paper finds
  that the distance gap is the best reward.
paper: denselight
scenarios: [hangzhou2]
seeds: [0, 1, 2]
settings: {model.network.communication: none, model.network.position: 0, data.encoder.previous: false}
metrics: [approach_time, travel_time]
plots: [curves, reward_scatter]
runs:
  - method: denselight
    label: ""
    variants:
      efficient pressure: {data.reward: EfficientPressureReward}
      queue length: {data.reward: Queue}
      time loss: {data.reward: TimeLoss}
      step travel time: {data.reward: StepTravelTime}
      distance gap: {}
