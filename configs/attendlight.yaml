# AttendLight (Oroojlooy et al. 2020): attention over lanes and phases.
format_version: 3
method: attendlight
model:
  class_path: DQN
  init_args:
    network: AttendLight
    learning_rate: 0.003
    final_learning_rate: 0.02
    gamma: 0.8
    updates: 80
    batch_size: 8
    memory: 3
data:
  scenario: jinan1
  protocol: XLightProtocol
  encoder: LaneSegments
  reward:
    class_path: Pressure
    init_args:
      scale: 0.05
  episodes: 2
evaluate_every: 10
trainer:
  max_epochs: 40
