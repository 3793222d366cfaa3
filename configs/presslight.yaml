# PressLight (Wei et al. 2019): vehicles in and out, with pressure as the reward.
format_version: 3
method: presslight
model:
  class_path: DQN
  init_args:
    network:
      class_path: MLP
      init_args:
        hidden: [64, 64]
    learning_rate: 0.003
    final_learning_rate: 0.02
    gamma: 0.8
    updates: 120
    batch_size: 24
    memory: 3
data:
  scenario: jinan1
  protocol: XLightProtocol
  encoder:
    class_path: VehicleCount
    init_args:
      outgoing: true
  reward:
    class_path: Pressure
    init_args:
      scale: 0.05
  episodes: 2
evaluate_every: 10
trainer:
  max_epochs: 40
