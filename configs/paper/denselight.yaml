# DenseLight with its paper's settings: Tianshou's PPO at a rate of 3e-4, for 500 rounds of 2 episodes.
format_version: 3
method: paper/denselight
model:
  class_path: PPO
  init_args:
    network: NonLocal
    learning_rate: 0.0003
    final_learning_rate: 0.0
    gamma: 0.99
    gae_lambda: 0.95
    clip: 0.2
    value_weight: 0.5
    entropy_weight: 0.01
    batch_size: 64
    passes: 4  # not in the paper
data:
  scenario: jinan1
  protocol: DenseLightProtocol
  encoder:
    class_path: AdvancedState
    init_args:
      previous: true
  reward: DistanceGap
  episodes: 2
evaluate_every: 25
trainer:
  max_epochs: 500
