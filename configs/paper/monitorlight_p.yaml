# MonitorLight-p: trained as paper/monitorlight, with an LSTM that sets the phase lengths in evaluation.
format_version: 3
method: paper/monitorlight_p
model:
  class_path: OnlineDQN
  init_args:
    network:
      class_path: MLP
      init_args:
        hidden: [100]  # not in the paper: IPDALight's
    shared: false
    learning_rate: 0.001
    final_learning_rate: 1.0
    gamma: 0.95
    epsilon: 0.1
    batch_size: 32
    bank_size: 2000  # not in the paper: IPDALight's
    predictor: DurationLSTM
data:
  scenario: jinan1
  protocol: MonitorLightProtocol
  encoder:
    class_path: MixedPressure
    init_args:
      phase: false
      scale: 1.0
  reward:
    class_path: MixedPressureReward
    init_args:
      scale: 1.0
  timer:
    class_path: Monitor
    init_args:
      alpha: 0.7
      base: 5
      predicted: true
  episodes: 1
evaluate_every: 1
trainer:
  max_epochs: 200
