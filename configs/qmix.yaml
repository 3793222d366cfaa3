# QMIX (Rashid et al. 2018): each signal's Q-values, mixed into the team's. --model.mixer vdn gives VDN.
format_version: 3
method: qmix
model:
  class_path: QMIX
  init_args:
    network: MLP
    learning_rate: 0.002
    final_learning_rate: 0.02
    gamma: 0.8
    updates: 200
    batch_size: 48
    memory: 10
data:
  scenario: jinan1
  protocol: XLightProtocol
  encoder: AdvancedState
  reward:
    class_path: Queue
    init_args:
      scale: 0.05
  episodes: 2
evaluate_every: 10
trainer:
  max_epochs: 100
