format_version: 1
title: "MonitorLight: the observation range"
about: >-
  Not a study of its paper, which defines L_max as the distance that can be observed and gives it no value. A row
  has the range / L_max, in metres. Our configs have 75 / 800, which was chosen on these three scenarios.
scenarios: [jinan1, hangzhou1, syn2x2]
plots: [bars]
runs:
  - method: max_mixed_pressure
    variants:
      75 / 800: {}
      75 / 75:
        model.rule: &r75 {l_max: 75}
        data.timer: *r75
      167 / 167:
        model.rule: &r167 {reach: 167, l_max: 167}
        data.timer: *r167
      300 / 300:
        model.rule: &r300 {reach: 300, l_max: 300}
        data.timer: *r300
      800 / 800:
        model.rule: &r800 {reach: 800}
        data.timer: *r800
  - method: monitorlight
    variants:
      75 / 800: {}
      75 / 75:
        data.encoder: *r75
        data.reward: *r75
        data.timer: *r75
      167 / 167:
        data.encoder: *r167
        data.reward: *r167
        data.timer: *r167
      300 / 300:
        data.encoder: *r300
        data.reward: *r300
        data.timer: *r300
      800 / 800:
        data.encoder: *r800
        data.reward: *r800
        data.timer: *r800
