# RESCO's benchmark (Ault and Sharon 2021). It needs the extra sumo.
format_version: 1
title: RESCO's maps on SUMO
about: >-
  All methods have RESCO's timing and a detection range of 200 m, and are evaluated on five draws. Each learner trains
  on 100 episodes, and its figure is from its last checkpoint.
metrics: [delay, trip_time]
plots: [bars, curves]
repeats: 5
settings: {data.simulator: sumo, data.protocol: RescoProtocol, data.detectors.reach: 200}
scenarios:
  - resco-cologne1
  - resco-cologne3
  - resco-cologne8
  - resco-ingolstadt1
  - resco-ingolstadt7
  - resco-ingolstadt21
  - resco-grid4x4
  - resco-arterial4x4
runs:
  - methods: [file_plan, max_wave, max_pressure]
  - {method: pretrained, train: false}
  - method: idqn
    scenarios: &smallest [resco-cologne1, resco-cologne3, resco-ingolstadt1, resco-ingolstadt7]
  - method: mplight
    scenarios: *smallest
    settings: {trainer.max_epochs: 50}
