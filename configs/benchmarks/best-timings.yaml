# Seed 0 is for choosing the recipe, so these runs use another. Gamma discounts a second as it does at 15 s.
format_version: 1
title: Our own method under two newer timings
metrics: [xlight_time, travel_time, finished]
plots: []
seeds: [1]
runs:
  - methods: [max_pressure, beam_search]
    label: "{method}, 30 s"
    scenarios: &five [jinan1, jinan2, jinan3, hangzhou1, hangzhou2]
    settings: &slow {data.protocol: LLMLightProtocol, data.detectors.reach: .inf}
  - method: best
    label: best, 30 s
    scenarios: *five
    settings: {<<: *slow, data.protocol.max_red: 300, model.gamma: 0.865}
  - method: beam_search
    label: beam_search, 5 s
    scenarios: &four [jinan1, jinan2, jinan3, hangzhou2]
    settings: &fast {data.protocol: CoordLightProtocol, data.detectors.reach: 300, data.detectors.queue_reach: 300}
  - method: best
    label: best, 5 s
    scenarios: *four
    # On jinan1, best's usual search takes five times as long as this one, and does no better.
    settings:
      <<: *fast
      data.protocol.max_red: 300
      data.encoder.horizon: 45
      data.encoder.passes: 1
      model.gamma: 0.976
  - {method: coordlight, scenario: jinan1, seed: 0}
