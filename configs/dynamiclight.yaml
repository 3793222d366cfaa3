# DynamicLight (Zhang et al. 2022): Q-learning of the phase, and then of its duration.
format_version: 3
method: dynamiclight
model:
  class_path: DurationDQN
  init_args:
    network:
      class_path: DynamicLight
      init_args:
        skip: true
    learning_rate: 0.003
    final_learning_rate: 0.02
    gamma: 0.8
    updates: 120
    batch_size: 24
    memory: 3
data:
  scenario: jinan1
  protocol: XLightProtocol
  timer: ChosenDuration
  encoder:
    class_path: QueueAndStretches
    init_args:
      scale: 0.5
  reward:
    class_path: Queue
    init_args:
      scale: 0.05
  episodes: 2
evaluate_every: 10
trainer:
  max_epochs: 100
