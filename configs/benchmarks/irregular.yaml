format_version: 1
title: Irregular networks
about: >-
  This compares a DQN method and a PPO method with the signal plan in each network's own file.
scenarios: [cologne3, atlanta, hangzhou1x1]
plots: [bars]
runs: [file_plan, advanced_mplight, denselight]
