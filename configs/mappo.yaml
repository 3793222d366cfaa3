# MAPPO (Yu et al. 2022): a shared actor on each signal's own observation, and a critic that sees all signals.
format_version: 3
method: mappo
model:
  class_path: PPO
  init_args:
    network: NormalisedMLP
    critic: CentralMLP
    learning_rate: 0.002
    gamma: 0.9
    gae_lambda: 0.8
    passes: 5
    batch_size: 64
    max_gradient_norm: 10.0
data:
  scenario: jinan1
  protocol: XLightProtocol
  encoder: AdvancedState
  reward: Queue
  episodes: 2
evaluate_every: 10
trainer:
  max_epochs: 100
