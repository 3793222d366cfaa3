# DenseLight with its paper's settings for 196 signals: four blocks, a low-rank W and batches of 16.
format_version: 3
method: paper/denselight
model:
  class_path: PPO
  init_args:
    network:
      class_path: NonLocal
      init_args:
        rank: 0.1
        blocks: 4
    learning_rate: 0.0003
    final_learning_rate: 0.0
    gamma: 0.99
    gae_lambda: 0.95
    clip: 0.2
    value_weight: 0.5
    entropy_weight: 0.01
    batch_size: 16
    passes: 4  # not in the paper
data:
  scenario: ny196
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
