# Advanced-CoLight (Zhang et al. 2022): CoLight on efficient pressure and running vehicles.
format_version: 3
method: advanced_colight
model:
  class_path: DQN
  init_args:
    network: CoLight
    learning_rate: 0.003
    final_learning_rate: 0.02
    gamma: 0.8
    updates: 200
    batch_size: 24
    memory: 3
data:
  scenario: jinan1
  protocol: XLightProtocol
  encoder: AdvancedState
  reward:
    class_path: Queue
    init_args:
      scale: 0.05
  episodes: 2
evaluate_every: 10
trainer:
  max_epochs: 40
