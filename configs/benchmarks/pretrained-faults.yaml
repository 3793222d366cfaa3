# It needs the extra sumo.
format_version: 1
title: The pretrained policy with faulty detectors
about: >-
  All methods see 200 m. Their detectors miss 20% of the vehicles, and are dead on 10% of the lanes.
metrics: [travel_time]
plots: [bars]
repeats: 5
settings:
  data.detectors.reach: 200
  data.detectors.missed: 0.2
  data.detectors.dead: 0.1
scenarios: [jinan1, hangzhou1]
runs:
  - methods: [advanced_mp, actuated]
    settings: &limits {data.protocol.min_green: 5, data.protocol.max_red: 180}
  - {method: pretrained, train: false, settings: *limits}
  - method: pretrained
    label: every second
    train: false
    settings: {<<: *limits, data.timer: FixedGreen, data.timer.seconds: 1}
  - methods: [advanced_mp, actuated]
    scenario: resco-cologne8
    settings: &resco
      data.simulator: sumo
      data.protocol: RescoProtocol
      data.protocol.min_green: 5
      data.protocol.max_red: 180
  - {method: pretrained, scenario: resco-cologne8, train: false, settings: *resco}
  - method: pretrained
    label: every second
    scenario: resco-cologne8
    train: false
    settings: {<<: *resco, data.timer: FixedGreen, data.timer.seconds: 1}
