format_version: 1
title: E-ST-F
about: >-
  The paper gives no budget, so every learner trains for 320 episodes, as E-ST-F does. MaxPressure runs twice: on
  queues, as the paper's text says, and on vehicle counts.
paper: estf
scenarios: [jinan1, jinan2, jinan3, hangzhou1, hangzhou2]
seeds: [0, 1, 2]
settings: {data.protocol: ESTFProtocol, trainer.max_epochs: 80, data.episodes: 4}
runs: [fixed_time, max_pressure, max_pressure_counts, mplight, attendlight, colight, ippo, estf]
