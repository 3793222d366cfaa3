# Our own recipe, the same for every scenario: the pretrained policy, fine-tuned by PPO on many episodes at once.
format_version: 2
method: best
init_from: lookahead
model:
  class_path: PPO
  init_args:
    network: LanePhase
    learning_rate: 0.004
    gamma: 0.9
    gae_lambda: 0.4
    passes: 2
    batch_size: 128
    entropy_weight: 0.0005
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
  episodes: 8
evaluate_every: 10
trainer:
  max_epochs: 100
