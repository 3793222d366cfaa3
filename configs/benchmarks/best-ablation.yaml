format_version: 1
title: What earns its place in the recipe
about: >-
  A row that starts with "and" changes one thing in "no pretraining". districts3 is among the networks of the
  pretraining.
scenarios: [jinan1, districts3]
metrics: [travel_time]
runs:
  - {method: least_delay, label: the search alone}
  - {method: best, label: the recipe, scenario: jinan1, settings: &small {trainer.max_epochs: 24, data.episodes: 4}}
  - method: best
    label: the recipe
    scenario: districts3
    settings: &large {trainer.max_epochs: 24, data.episodes: 1, model.batch_size: 12}
  - method: best
    label: ""
    scenario: jinan1
    settings: {<<: *small, init_from: null, model.learning_rate: 0.008}
    variants: &changes
      no pretraining: {}
      and no search: {data.encoder: ApproachProfile, data.encoder.scale: 0.5}
      and no surroundings: {data.encoder.surroundings: false}
      and no spillback charge: {data.reward.spillback: false}
  - method: best
    label: ""
    scenario: districts3
    settings: {<<: *large, init_from: null, model.learning_rate: 0.008}
    variants: *changes
