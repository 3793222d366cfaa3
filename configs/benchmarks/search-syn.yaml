format_version: 1
title: The search on MonitorLight's Syn sets
about: least_delay, with no learning, under the timing of the rows of best that have no clearance.
paper: monitorlight
scenarios: [syn1x3, syn2x2, syn3x3, syn4x4]
runs:
  - monitorlight
  - method: least_delay
    settings:
      data.protocol: MonitorLightProtocol
      data.timer: FixedGreen
      data.timer.seconds: 5
      model.rule.seconds: 5
