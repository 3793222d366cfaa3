# DenseLight on Manhattan's 196 signals: four 7×7 blocks, a low-rank W and smaller batches. If the files
# cannot be had, it trains on a generated grid named ny196-stand-in.
format_version: 2
method: denselight
model:
  class_path: PPO
  init_args:
    network:
      class_path: NonLocal
      init_args:
        rank: 0.1
        blocks: 4
    learning_rate: 0.001
    gamma: 0.9
    gae_lambda: 0.8
    passes: 2
    batch_size: 16
    max_gradient_norm: 0.5
data:
  scenario: ny196
  stand_in: true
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
