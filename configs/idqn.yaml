# IDQN (Ault and Sharon 2021): a network for each signal, with waiting time as the reward.
# For RESCO's maps on SUMO, add --config resco.
format_version: 3
method: idqn
model:
  class_path: DQN
  init_args:
    network: LaneConv
    shared: false
    learning_rate: 0.001
    final_learning_rate: 1.0
    gamma: 0.99
    updates: 360
    batch_size: 32
    memory: 28
    epsilon: 1.0
    epsilon_decay: 0.95
    final_epsilon: 0.0
data:
  scenario: jinan1
  protocol: RescoProtocol
  detectors:
    reach: 200
  encoder:
    class_path: WaitAndSpeed
    init_args:
      scale: 0.0357
  reward:
    class_path: WaitingTime
    init_args:
      most: 896
      scale: 0.00446
evaluate_every: 10
trainer:
  max_epochs: 100
