format_version: 1
title: The search on MonitorLight's Syn sets
about: >-
  This is the rule least_delay under MonitorLight's timing, which has no clearance.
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
