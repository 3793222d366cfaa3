# E-ST-F: recurrent PPO on log-encoded counts, speeds and accelerations, fused by bilinear pooling.
format_version: 3
method: estf
evaluate_every: 25
model:
  class_path: RecurrentPPO
  init_args:
    network:
      class_path: SpaceTime
      init_args:
        hidden: 32
        width: 12
    learning_rate: 0.008
    gamma: 0.9
    gae_lambda: 0.8
    passes: 2
    batch_size: 8
    max_gradient_norm: 0.5
    stretch: 60
    entropy_weight: 0.001
data:
  scenario: jinan1
  protocol: ESTFProtocol
  reward: WaitingTimeDrop
  episodes: 4
  encoder:
    class_path: CountSpeedAcceleration
    init_args:
      phase: false
      log: true
      scale: 0.4
trainer:
  max_epochs: 80
