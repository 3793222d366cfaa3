# The baselines' configs name the protocol xlight, whose timing is DenseLight's, so one run serves all three papers.
format_version: 1
title: DenseLight
paper: denselight
scenarios: [jinan1, jinan2, jinan1-fluctuating, hangzhou1, hangzhou2, ny48, ny196]
seeds: [0, 1, 2]
runs:
  - methods: [fixed_time, max_pressure, efficient_mp, advanced_mp]
  - methods: [frap, mplight, colight, advanced_mplight, advanced_colight, timeloss_frap]
  - {method: denselight, scenarios: [jinan1, jinan2, jinan1-fluctuating, hangzhou1, hangzhou2, ny48]}
  # The config for 196 signals shares its reward, and only the paper's own reward is a reproduction.
  - {method: denselight, scenario: ny196, settings: {data.reward.neighbour_weight: 0}}
