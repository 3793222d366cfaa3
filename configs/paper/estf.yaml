# E-ST-F as its paper describes it: a state by connector, layers for each signal and one-step advantages.
#
# The paper gives no sizes, optimiser or budget. Those are the ones of the config estf, but for the
# learning rate, which jinan1 shaped. At estf's 0.008 each signal's own layers take steps so large that half the
# probability ratios are clipped, and some lanes never get green.
format_version: 3
method: paper/estf
model:
  class_path: RecurrentPPO
  init_args:
    network:
      class_path: SpaceTime
      init_args:
        hidden: 32
        width: 12
        per_signal: true
        residual: false
    gae_lambda: 0.0  # equation 7
    entropy_weight: 0.0  # equation 5
    learning_rate: 0.002
    gamma: 0.9
    passes: 2
    batch_size: 8
    max_gradient_norm: 0.5
    stretch: 60
data:
  scenario: jinan1
  protocol: ESTFProtocol
  encoder:
    class_path: CountSpeedAcceleration
    init_args:
      by_connector: true
      phase: false
      log: true
      scale: 1.0
  reward: WaitingTimeDrop
  episodes: 4
evaluate_every: 10
trainer:
  max_epochs: 80
