# Advanced-MPLight as its authors train it: 80 episodes, each followed by up to 100 passes over a sample.
format_version: 3
method: paper/advanced_mplight
model:
  class_path: FittedDQN
  init_args:
    network:
      class_path: FRAP
      init_args:
        demand: 24
    learning_rate: 0.001
    final_learning_rate: 1.0
    gamma: 0.8
    memory: 50  # 12,000 decisions of each signal
    updates: 150  # of 20: a sample of 3,000
    batch_size: 20
    passes: 100
    validation_share: 0.3
    stop_after: 10
    target_lag: 5
    epsilon: 0.8
    epsilon_decay: 0.95
    final_epsilon: 0.2
    explore_together: true
data:
  scenario: jinan1
  protocol: XLightProtocol
  encoder:
    class_path: AdvancedState
    init_args:
      scale: 1.0
  reward:
    class_path: Pressure
    init_args:
      scale: 0.0125  # 0.25 / 20
  episodes: 1
evaluate_every: 1
trainer:
  max_epochs: 80
