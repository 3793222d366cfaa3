format_version: 1
title: E-ST-F's observation range
about: >-
  This study is not in the paper, which observes whole lanes. On roads of 400 to 800 m, most of those vehicles are far
  from the signal.
scenarios: [jinan1]
settings: {data.protocol: ESTFProtocol}
runs:
  - methods: [max_pressure, estf]
  - {method: estf, label: "estf, last 100 m", settings: {data.encoder.reach: 100, trainer.max_epochs: 20}}
