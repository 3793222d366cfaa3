# What each paper claims, as an order of rows in one of configs/benchmarks/.
#
# The row `better` beats each of the rows `than`, in the benchmark's first metric or in `metric`. The claim is judged on
# the mean of the columns, or of those under `columns`, which leave out where the paper's own table does not bear it out. With
# `across`, `better` and `than` are columns. With no `than`, the row reaches its published figure. A test holds each benchmark named here to its paper's budget.

ql-xlight:
  - {says: MaxQueue beats MaxPressure, benchmark: xlight-rules, better: max_queue, than: [max_pressure]}
  - {says: MaxQueue beats CoLight and MPLight, benchmark: ql-xlight, better: max_queue, than: [colight, mplight]}
  - {says: QL-CoLight beats MaxPressure, benchmark: ql-xlight, better: ql_colight, than: [max_pressure]}
  - {says: QL-FRAP beats MaxPressure, benchmark: ql-xlight, better: ql_frap, than: [max_pressure]}
  - {says: QL-CoLight beats CoLight, benchmark: ql-xlight, better: ql_colight, than: [colight]}
  - {says: QL-FRAP beats FRAP and MPLight, benchmark: ql-xlight, better: ql_frap, than: [frap, mplight]}
  - {says: QL-DQN beats FRAP and CoLight, benchmark: ql-xlight, better: ql_dqn, than: [frap, colight]}
  - says: QL-CoLight beats CoLight and MPLight over three phase durations, on jinan1
    benchmark: ql-xlight-duration
    better: ql_colight
    than: [colight, mplight]
  - says: QL-FRAP does better with the queue as its reward than with pressure
    benchmark: ql-xlight-reward
    better: ql_frap, queue
    than: ["ql_frap, pressure"]
  - says: QL-CoLight does better with the queue as its reward than with pressure
    benchmark: ql-xlight-reward
    better: ql_colight, queue
    than: ["ql_colight, pressure"]

advanced-xlight:
  - {says: Advanced-MP beats MaxPressure, benchmark: xlight-rules, better: advanced_mp, than: [max_pressure]}
  - {says: Advanced-MP beats Efficient-MP, benchmark: xlight-rules, better: advanced_mp, than: [efficient_mp]}
  - says: Advanced-CoLight beats Advanced-MP
    benchmark: advanced-xlight
    better: advanced_colight
    than: [advanced_mp]
  - says: Advanced-CoLight beats Efficient-CoLight and CoLight
    benchmark: advanced-xlight
    better: advanced_colight
    than: [efficient_colight, colight]
  - says: Advanced-MPLight beats Efficient-MPLight and MPLight
    benchmark: advanced-xlight
    better: advanced_mplight
    than: [efficient_mplight, mplight]

denselight:
  - {says: DenseLight beats Advanced-MP, benchmark: denselight, better: denselight, than: [advanced_mp]}
  - {says: DenseLight beats Advanced-CoLight, benchmark: denselight, better: denselight, than: [advanced_colight]}
  - says: DenseLight beats the five other learned baselines
    benchmark: denselight
    better: denselight
    than: [frap, mplight, colight, advanced_mplight, timeloss_frap]
  - {says: DenseLight reaches 803.42 s on NY196, benchmark: denselight-ny196, better: denselight}
  - says: The distance gap beats the four other rewards
    benchmark: denselight-rewards
    better: distance gap
    than: [efficient pressure, queue length, time loss, step travel time]
  - says: The previous observation helps
    benchmark: denselight-augmentation
    better: previous observation
    than: [no augmentation]
  - says: The position encoding helps
    benchmark: denselight-augmentation
    better: position encoding
    than: [no augmentation]
  - says: A learned W beats no communication
    benchmark: denselight-communication
    better: denselight
    than: [no communication]
  - says: A learned W beats 1-hop, 2-hop and Transformer communication
    benchmark: denselight-communication
    better: denselight
    than: [1-hop, 2-hop, Transformer]

monitorlight:
  - {says: MonitorLight-r beats FixedTime and SOTL, benchmark: monitorlight, better: monitorlight, than: [fixed_time, sotl]}
  - {says: MonitorLight-r beats IPDALight, benchmark: monitorlight, better: monitorlight, than: [ipdalight]}
  - says: MonitorLight-r beats PressLight, CoLight and GRL
    benchmark: monitorlight
    better: monitorlight
    than: [presslight, colight, grl]
  - {says: MonitorLight-p beats IPDALight, benchmark: monitorlight, better: monitorlight_p, than: [ipdalight]}
  - says: It converges in fewer episodes than IPDALight and PressLight
    benchmark: monitorlight-online
    better: paper/monitorlight
    than: [ipdalight, presslight]
    metric: convergence_episode
  - says: It has a lower travel time than both after one episode
    benchmark: monitorlight-online
    better: paper/monitorlight
    than: [ipdalight, presslight]
    metric: jumpstart
  - says: MonitorLight-f has a shorter longest wait than MonitorLight-r, IPDALight and PressLight
    benchmark: monitorlight-fairness
    better: monitorlight_f
    than: [monitorlight, ipdalight, presslight]
  - says: α = 0.7 is the best of five thresholds
    benchmark: monitorlight-threshold
    across: true
    better: "0.7"
    than: ["0.01", "0.1", "1.5", "3"]

estf:
  - {says: E-ST-F beats the MaxPressure that uses queues, benchmark: estf, better: estf, than: [max_pressure]}
  - {says: E-ST-F beats the MaxPressure that uses vehicle counts, benchmark: estf, better: estf, than: [max_pressure_counts]}
  - {says: E-ST-F beats MPLight and AttendLight, benchmark: estf, better: estf, than: [mplight, attendlight]}
  - says: E-ST-F beats CoLight
    benchmark: estf
    better: estf
    than: [colight]
    columns: [jinan1, jinan2, hangzhou1, hangzhou2]
  - {says: The log encoder (E) helps, benchmark: estf-ablation, better: E-ST-F, than: [ST-F]}
  - {says: The space-time model (ST) helps, benchmark: estf-ablation, better: E-ST-F, than: [E-F]}
  - {says: The fusion (F) helps, benchmark: estf-ablation, better: E-ST-F, than: [E-ST]}
  - says: The log encoder helps on one junction under heavy demand
    benchmark: estf-demand
    better: ippo, log encoder
    than: [ippo]
    columns: [hangzhou1x1-x1.5, hangzhou1x1-x2]
