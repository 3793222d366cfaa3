# A shipped policy on top of the exhaustive search. It sees whole lanes. Prefer pretrained.
format_version: 3
method: lookahead
init_from: lookahead
model:
  class_path: PPO
  init_args:
    network: LanePhase
    learning_rate: 0.002
    gamma: 0.93
    gae_lambda: 0.7
    passes: 2
    batch_size: 64
    entropy_weight: 0.002
    balance_signals: true
    max_gradient_norm: 0.5
data:
  scenario: jinan1
  protocol:
    class_path: XLightProtocol
    init_args:
      max_red: 180
  encoder:
    class_path: Lookahead
    init_args:
      scale: 0.5
  reward:
    class_path: Delay
    init_args:
      knee: 20.0
      spillback: true
  episodes: 4
evaluate_every: 10
trainer:
  max_epochs: 20
