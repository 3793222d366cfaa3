format_version: 1
title: What a limit on red costs
about: >-
  This is the shipped policy with its max_red of 180 s, and with no limit.
scenarios: [jinan1, jinan2, jinan3, hangzhou1, hangzhou2, ny48, ny196, syn1x3, syn2x2, syn3x3,
  syn4x4, cologne3, atlanta, la, hangzhou1x1, interval3x3]
metrics: [travel_time, max_red_time]
plots: [bars]
runs:
  - {method: pretrained, train: false}
  - {method: pretrained, label: no limit, train: false, settings: {data.protocol.max_red: null}}
