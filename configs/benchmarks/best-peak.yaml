format_version: 1
title: Fine-tuning in a peak hour
about: >-
  This is the policy lookahead, before and after 60 rounds of fine-tuning on hangzhou2. It sees whole lanes, and has
  no limit on red.
scenarios: [hangzhou2]
metrics: [approach_time, travel_time, admitted]
settings: {data.protocol.max_red: null}
runs:
  - {method: lookahead, label: before, train: false}
  - method: lookahead
    label: ""
    settings: {trainer.max_epochs: 60, model.learning_rate: 0.004, model.gamma: 0.9, model.gae_lambda: 0.4}
    variants:
      its own reward: {}
      a shared reward: {data.reward.neighbour_weight: 0.5}
      no charge for waiting outside: {data.reward.backlog: 0}
