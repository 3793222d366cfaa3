# PPO with one small policy that all signals share, lane by lane. It fits a city of any shape and size.
format_version: 3
method: lane_ppo
model:
  class_path: PPO
  init_args:
    network: LanePhase
    learning_rate: 0.003
    gamma: 0.9
    gae_lambda: 0.8
    passes: 2
    batch_size: 4
    balance_signals: true
    max_gradient_norm: 0.5
data:
  scenario: nanchang1004
  protocol: XLightProtocol
  encoder: ApproachProfile
  reward:
    class_path: Delay
    init_args:
      knee: 20.0
      spillback: true
      neighbour_weight: 0.25
  episodes: 1
  training_horizon: 900
evaluate_every: 10
trainer:
  max_epochs: 20
