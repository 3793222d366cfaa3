format_version: 1
title: "MonitorLight: convergence"
about: >-
  These are our configs, which learn only after each episode. jumpstart (JP) is
  the travel time after the first episode. convergence_episode (SEC) is the number of episodes
  trained at the first evaluation whose travel time, and the mean of it and the next nine, are at most 5% above
  the reported one; the paper does not state its own rule. phase_duration is its APD.
paper: monitorlight
scenarios: [syn2x2]
metrics: [travel_time, convergence_episode, jumpstart, phase_duration]
settings: {data.protocol: MonitorLightProtocol, data.episodes: 1, evaluate_every: 1, trainer.max_epochs: 200}
runs:
  - method: presslight
    settings: &paper {model.gamma: 0.95, model.epsilon: 0.1, model.final_epsilon: 0.1}
    variants:
      5 s: {data.protocol.interval: 5}
      10 s: {data.protocol.interval: 10}
  - {method: presslight, settings: *paper}
  - methods: [ipdalight, monitorlight]
