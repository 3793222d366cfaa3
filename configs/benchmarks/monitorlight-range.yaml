format_version: 1
title: "MonitorLight: the observation range"
about: >-
  The paper gives no value for its range L_max, so this study is our own. Each row names the detection range and
  L_max, in metres. Our configs use 75 / 800, which we chose on these three scenarios.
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
