# How the shipped policy is trained: on 24 generated towns and 3 overloaded districts at once, with their demand
# varied in every round. scripts/maintainers/ship_policy.py then takes the weights from the run.
format_version: 3
method: pretraining
model:
  class_path: PPO
  init_args:
    network: LanePhase
    learning_rate: 0.008
    gamma: 0.93
    gae_lambda: 0.7
    passes: 2
    batch_size: 4
    entropy_weight: 0.003
    balance_signals: true
    max_gradient_norm: 0.5
data:
  scenario: region24
  protocol:
    class_path: XLightProtocol
    init_args:
      horizon: 3000
      max_red: 180
  detectors:
    reach: 200
  encoder:
    class_path: TrackedLookahead
    init_args:
      scale: 0.5
  reward:
    class_path: Delay
    init_args:
      knee: 20.0
      spillback: true
      neighbour_weight: 0.25
  episodes: 1
  variation:
    scale: [0.7, 1.2]
    jitter: 120
evaluate_every: 20
trainer:
  max_epochs: 50
