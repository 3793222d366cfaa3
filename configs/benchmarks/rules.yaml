format_version: 1
title: The rules on the public scenarios
scenarios: [jinan1, jinan2, jinan3, jinan1-fluctuating, hangzhou1, hangzhou2, ny48, ny196, syn1x3, syn2x2,
  syn3x3, syn4x4, hangzhou1x1, cologne3, atlanta, la, interval3x3]
plots: []
runs: [random, fixed_time, max_pressure, efficient_mp, max_queue, advanced_mp, least_delay, sotl, max_mixed_pressure,
  file_plan, max_pressure_counts, max_wave, webster, actuated]
