# DenseLight (Lin et al. 2023): PPO on the distance gap, with a network in which all signals communicate.
format_version: 3
method: denselight
model:
  class_path: PPO
  init_args:
    network: NonLocal
    learning_rate: 0.001
    gamma: 0.9
    gae_lambda: 0.8
    passes: 3
    batch_size: 64
    max_gradient_norm: 0.5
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
