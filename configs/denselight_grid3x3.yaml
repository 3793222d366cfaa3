# DenseLight on a generated grid, with MaxPressure beside it: a first run that needs no download.
format_version: 3
method: denselight
compare: ['max_pressure']
model:
  class_path: PPO
  init_args:
    network: NonLocal
    learning_rate: 0.002
    gamma: 0.9
    gae_lambda: 0.8
    passes: 3
    batch_size: 64
    max_gradient_norm: 0.5
data:
  scenario: grid3x3
  protocol: DenseLightProtocol
  encoder:
    class_path: AdvancedState
    init_args:
      previous: true
  reward: DistanceGap
  episodes: 2
evaluate_every: 25
trainer:
  max_epochs: 100
