format_version: 1
title: The pretrained policy on cities that it was not trained on
about: All see 200 m, and keep a min_green of 5 s and a max_red of 180 s.
scenarios: [jinan1, jinan2, jinan3, hangzhou1, hangzhou2, ny48, ny196, syn1x3, syn2x2, syn3x3, syn4x4, cologne3,
  atlanta, la, hangzhou1x1, interval3x3]
metrics: [travel_time, finished]
plots: [bars]
repeats: 5
settings: {data.detectors.reach: 200, data.protocol.min_green: 5, data.protocol.max_red: 180}
runs:
  - methods: [advanced_mp, actuated, beam_search]
  - {method: pretrained, train: false}
  - method: pretrained
    label: every second
    train: false
    settings: {data.timer: FixedGreen, data.timer.seconds: 1}
