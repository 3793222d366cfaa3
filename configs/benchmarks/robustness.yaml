format_version: 1
title: Detectors with a short range or with faults
about: >-
  Each learner is trained with perfect detectors. Each figure is then one episode of its last checkpoint, with the
  fault that is named.
scenarios: [jinan1]
metrics: [travel_time]
axis: detectors
plots: [sweep]
runs:
  - methods: [max_pressure, advanced_mp, advanced_colight, denselight]
  - {method: pretrained, train: false}
evaluate:
  "reach (m): 25": {data.detectors.reach: 25}
  "reach (m): 50": {data.detectors.reach: 50}
  "reach (m): 100": {data.detectors.reach: 100}
  "reach (m): 200": {data.detectors.reach: 200}
  "reach (m): 800": {data.detectors.reach: 800}
  "missed (%): 0": {}
  "missed (%): 10": {data.detectors.missed: 0.1}
  "missed (%): 30": {data.detectors.missed: 0.3}
  "missed (%): 50": {data.detectors.missed: 0.5}
  "dead lanes (%): 0": {}
  "dead lanes (%): 5": {data.detectors.dead: 0.05}
  "dead lanes (%): 10": {data.detectors.dead: 0.1}
  "dead lanes (%): 20": {data.detectors.dead: 0.2}
