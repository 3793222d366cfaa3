format_version: 1
title: "E-ST-F: the encoder on one junction under rising demand"
about: >-
  The paper finds rules as good as learning below 3,000 vehicles an hour, and the log encoder clearly ahead
  above that (its figure 7).
scenarios:
  - hangzhou1x1
  - {scenario: hangzhou1x1, scale: 1.5}
  - {scenario: hangzhou1x1, scale: 2}
seeds: [0, 1, 2]
metrics: [travel_time, finished]
settings: {data.protocol: ESTFProtocol, trainer.max_epochs: 80}
axis: scenario
plots: [sweep]
runs:
  - methods: [fixed_time, max_pressure, ippo]
  - {method: ippo, label: "ippo, log encoder", settings: {data.encoder.log: true, data.encoder.scale: 0.5}}
