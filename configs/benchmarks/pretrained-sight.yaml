format_version: 1
title: The pretrained policy with the papers' detection range
scenarios: [jinan1, jinan2, hangzhou1]
metrics: [approach_time]
plots: [bars]
runs:
  - {method: pretrained, train: false}
  - method: pretrained
    label: with the papers' detection range
    train: false
    settings: {data.detectors.reach: 167, data.detectors.queue_reach: .inf}
