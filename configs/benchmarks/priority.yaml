format_version: 1
title: Priority for emergency vehicles
about: >-
  One car in fifty is an emergency vehicle. The weight says how much its delay counts in the search.
scenarios: [jinan1]
metrics: [by_class/emergency/delay, by_class/passenger/delay, travel_time]
plots: [bars]
repeats: 10
settings:
  data.events: [{class_path: EmergencyVehicles, init_args: {share: 0.02}}]
runs: [beam_search]
variants:
  weight 1: {}
  weight 10: {data.class_weights.emergency: 10}
  weight 100: {data.class_weights.emergency: 100}
