# Our own method: the shipped policy, fine-tuned by PPO on one scenario, with the papers' detection range.
format_version: 3
method: best
init_from: tracking
model:
  class_path: PPO
  init_args:
    network: LanePhase
    learning_rate: 0.002
    gamma: 0.93
    gae_lambda: 0.7
    passes: 2
    batch_size: 64
    entropy_weight: 0.0005
    balance_signals: true
    max_gradient_norm: 0.5
data:
  scenario: jinan1
  protocol:
    class_path: XLightProtocol
    init_args:
      max_red: 300
  detectors:
    reach: 167
    queue_reach: .inf
  encoder:
    class_path: TrackedLookahead
    init_args:
      passes: 3
      scale: 0.5
  reward:
    class_path: Delay
    init_args:
      knee: 20.0
      spillback: true
      neighbour_weight: 0.25
  episodes: 2
evaluate_every: 10
trainer:
  max_epochs: 20
