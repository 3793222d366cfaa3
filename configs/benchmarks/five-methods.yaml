# The best method of each paper on all of that paper's scenarios: three seeds on jinan1, and one elsewhere.
format_version: 1
title: The five papers' own methods
runs:
  - methods: [ql_colight, advanced_colight, monitorlight, denselight, estf]
    scenario: jinan1
    seeds: [0, 1, 2]
  - methods: [ql_colight, advanced_colight, estf]
    scenarios: [hangzhou1, hangzhou2, jinan2, jinan3]
  - method: monitorlight
    scenarios: [hangzhou1, syn1x3, syn2x2, syn3x3, syn4x4]
  - method: denselight
    scenarios: [hangzhou1, hangzhou2, jinan2, jinan1-fluctuating, ny48]
  - {method: advanced_colight, scenario: ny196}
  - {method: denselight, scenario: ny196, settings: {data.reward.neighbour_weight: 0}}
