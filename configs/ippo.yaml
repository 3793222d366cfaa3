# IPPO: an MLP on vehicle counts with E-ST-F's reward. Set data.encoder.log for the log encoder.
format_version: 3
method: ippo
evaluate_every: 10
model:
  class_path: PPO
  init_args:
    network: MLP
    learning_rate: 0.005
    gamma: 0.9
    gae_lambda: 0.8
    passes: 2
    batch_size: 32
    max_gradient_norm: 0.5
    entropy_weight: 0.003
data:
  scenario: jinan1
  protocol: ESTFProtocol
  reward: WaitingTimeDrop
  episodes: 4
  encoder:
    class_path: VehicleCount
    init_args:
      phase: false
trainer:
  max_epochs: 30
