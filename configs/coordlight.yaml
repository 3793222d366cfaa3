# CoordLight (Zhang et al. 2025): PPO on queue dynamics, with attention to the neighbours and a GRU.
format_version: 3
method: coordlight
model:
  class_path: CoordLightPPO
  init_args:
    network:
      class_path: CoordLight
      init_args:
        hidden: 64
    learning_rate: 0.002
    gamma: 0.9
    gae_lambda: 0.5
    entropy_weight: 0.003
    passes: 2
    batch_size: 24
    stretch: 20
    balance_signals: true
    max_gradient_norm: 1.0
data:
  scenario: jinan1
  protocol: CoordLightProtocol
  encoder:
    class_path: QueueDynamics
    init_args:
      scale: 2.0
  reward:
    class_path: QueueAndWait
    init_args:
      wait_weight: 0.0
      reach: 300.0
      neighbour_weight: 0.25
  episodes: 8
evaluate_every: 25
trainer:
  max_epochs: 250
