format_version: 1
title: Where the gain comes from
about: Each row adds one thing to the row above it.
scenarios: [jinan1, hangzhou2, ny48]
metrics: [travel_time]
plots: []
repeats: 10
runs:
  - method: advanced_mp
    settings: &same {data.protocol.max_red: 300, data.detectors.reach: 167, data.detectors.queue_reach: .inf}
  - {method: beam_search, label: search, settings: {<<: *same, model.rule.passes: 3, model.rule.tracking: false}}
  - {method: beam_search, label: tracking, settings: {<<: *same, model.rule.passes: 3}}
  - {method: pretrained, label: pretraining, train: false, settings: {<<: *same, data.encoder.passes: 3}}
  - {method: best, label: fine-tuning, seeds: [1, 2, 3]}
evaluate:
  "{scenario}": {}
