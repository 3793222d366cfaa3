format_version: 1
title: The authors' settings beside ours
about: Each method runs under its own paper's protocol, so only the two configs of one method can be compared.
scenarios: [jinan1]
metrics: [travel_time, approach_time, xlight_time]
runs:
  - methods: [ql_dqn, paper/ql_dqn, ql_frap, paper/ql_frap, ql_colight, paper/ql_colight]
  - methods: [advanced_mplight, paper/advanced_mplight, advanced_colight, paper/advanced_colight]
  - methods: [denselight, paper/denselight]
  - methods: [monitorlight, paper/monitorlight, monitorlight_p, paper/monitorlight_p]
  - methods: [monitorlight_f, paper/monitorlight_f]
  - methods: [estf, paper/estf]
