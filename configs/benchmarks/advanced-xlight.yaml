format_version: 1
title: Advanced-XLight
paper: advanced-xlight
scenarios: [jinan1, jinan2, jinan3, hangzhou1, hangzhou2, ny196]
seeds: [0, 1, 2]
runs:
  - methods: [fixed_time, max_pressure, efficient_mp, mplight, colight, attendlight, prglight]
  - methods: [efficient_mplight, efficient_colight, advanced_mp, advanced_mplight, advanced_colight]
