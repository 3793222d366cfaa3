format_version: 1
title: "MonitorLight: fairness"
about: The paper finds that adding the waiting time to the pressure (monitorlight_f) shortens the longest wait at little cost.
paper: monitorlight
scenarios: [syn2x2]
seeds: [0, 1, 2]
metrics: [max_waiting_time, travel_time]
settings: {data.protocol: MonitorLightProtocol}
plots: [bars]
runs:
  - {method: presslight, settings: {trainer.max_epochs: 40, data.episodes: 5}}  # the paper's 200 episodes
  - methods: [ipdalight, monitorlight, monitorlight_f]
