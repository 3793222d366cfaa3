format_version: 1
title: "E-ST-F: each part on and off"
about: >-
  E is the log encoder, ST the LSTM and graph attention, and F the bilinear fusion. The paper finds that
  without E it hardly converges, and that ST and F each help.
scenarios: [hangzhou2]
seeds: [0, 1, 2]
metrics: [travel_time, finished]
runs:
  - method: estf
    label: ""
    variants:
      E-ST-F: {}
      E-ST: {model.network.fusion: false}
      E-F: {model.network.spacetime: false}
      E: {model.network.spacetime: false, model.network.fusion: false}
      ST-F: {data.encoder.log: false}
      ST: {data.encoder.log: false, model.network.fusion: false}
      F: {data.encoder.log: false, model.network.spacetime: false}
      none: {data.encoder.log: false, model.network.spacetime: false, model.network.fusion: false}
