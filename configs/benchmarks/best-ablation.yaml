format_version: 1
title: Where the gain comes from
about: Each row adds one thing to the row above it.
scenarios: [jinan1, hangzhou2, ny48, ny196-near]
metrics: [travel_time]
plots: []
repeats: 10
runs:
  - method: advanced_mp
    settings: &same {data.protocol.max_red: 300, data.detectors.reach: 167, data.detectors.queue_reach: .inf}
  - {method: beam_search, label: search, settings: {<<: *same, model.rule.tracking: false}}
  - {method: beam_search, label: tracking, settings: *same}
  - {method: pretrained, label: pretraining, train: false, settings: *same}
  - {method: best, label: fine-tuning, scenarios: [jinan1, hangzhou2, ny48], seeds: [1, 2, 3]}
evaluate:
  "{scenario}": {}
