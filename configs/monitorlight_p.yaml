# MonitorLight-p: trained as MonitorLight-r, but evaluated with phase lengths that its LSTM predicts.
format_version: 3
method: monitorlight_p
model:
  class_path: TimedDQN
  init_args:
    network:
      class_path: MLP
      init_args:
        hidden: [64, 64]
    learning_rate: 0.001
    final_learning_rate: 0.1
    gamma: 0.95
    updates: 100
    batch_size: 32
    memory: 3
    predictor: DurationLSTM
    epsilon: 0.1
    final_epsilon: 0.1
data:
  scenario: jinan1
  protocol: MonitorLightProtocol
  encoder:
    class_path: MixedPressure
    init_args:
      phase: false
      scale: 0.2
  reward:
    class_path: MixedPressureReward
    init_args:
      scale: 0.05
  timer:
    class_path: Monitor
    init_args:
      alpha: 0.7
      predicted: true
  episodes: 4
evaluate_every: 10
trainer:
  max_epochs: 50
