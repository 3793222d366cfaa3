format_version: 1
title: "MonitorLight: convergence with an update at each decision"
about: >-
  Every method learns as in the paper's algorithm 1, with a network for each signal, no target network and 200
  episodes.
paper: monitorlight
scenarios: [syn2x2]
seeds: [0, 1, 2]
metrics: [travel_time, convergence_episode, jumpstart]
settings: {data.protocol: MonitorLightProtocol, data.episodes: 1, evaluate_every: 1, trainer.max_epochs: 200}
runs:
  - paper/monitorlight
  - methods: [ipdalight, presslight]
    settings:
      model: OnlineDQN
      model.network: MLP
      model.network.hidden: [100]
      model.shared: false
      model.gamma: 0.95
      model.final_learning_rate: 1.0
