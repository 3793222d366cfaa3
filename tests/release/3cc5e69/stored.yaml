format_version: 1
title: A stored benchmark
scenarios: [grid1x2]
plots: [curves]
runs:
  - {method: small}
  - {method: max_pressure, settings: {data.protocol.horizon: 150}}
