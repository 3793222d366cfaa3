# These are runs of the papers' main tables, and fill those too.
format_version: 1
title: Each paper's best method, on each of its scenarios, at its full budget
seeds: [0, 1, 2]
runs:
  - methods: [ql_colight, advanced_colight, estf]
    scenarios: [jinan1, jinan2, jinan3, hangzhou1, hangzhou2]
  - method: monitorlight
    scenarios: [syn1x3, syn2x2, syn3x3, syn4x4, jinan1, hangzhou1]
  - method: denselight
    scenarios: [jinan1, jinan2, jinan1-fluctuating, hangzhou1, hangzhou2, ny48]
  - {method: advanced_colight, scenario: ny196}
  - {method: denselight, scenario: ny196, settings: {data.reward.neighbour_weight: 0}}
