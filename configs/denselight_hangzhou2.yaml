# DenseLight on Hangzhou's peak hour, whose jams call for a longer horizon.
format_version: 3
method: denselight
model:
  class_path: PPO
  init_args:
    network: NonLocal
    learning_rate: 0.001
    gamma: 0.97
    gae_lambda: 0.9
    passes: 3
    batch_size: 64
    max_gradient_norm: 0.5
data:
  scenario: hangzhou2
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
