format_version: 1
title: "Advanced-XLight: transfer between flows and cities"
about: >-
  Each row names a method and the scenario that it trained on. Each column is one episode of its last checkpoint on
  that column's scenario.
metrics: [xlight_time]
plots: [bars]
scenarios: [jinan1, hangzhou1]
runs:
  - advanced_mplight
  - {method: advanced_mp, scenarios: [jinan1, jinan2, jinan3, hangzhou1, hangzhou2], evaluate: {}}
evaluate:
  jinan1: {data.scenario: jinan1}
  jinan2: {data.scenario: jinan2}
  jinan3: {data.scenario: jinan3}
  hangzhou1: {data.scenario: hangzhou1}
  hangzhou2: {data.scenario: hangzhou2}
