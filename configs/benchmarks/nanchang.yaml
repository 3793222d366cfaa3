format_version: 1
title: Nanchang, a city of 1,004 signals
about: About 75,000 vehicles arrive in the first 1,200 s. An episode lasts an hour.
scenarios: [nanchang1004]
metrics: [travel_time, finished, gridlocked]
leaderboard: true
plots: [curves]
runs: [fixed_time, max_pressure, advanced_mp, beam_search, lane_ppo]
