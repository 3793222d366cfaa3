# GRL (van der Pol and Oliehoek 2016): Q-values for pairs of neighbours, joined by max-plus.
format_version: 3
method: grl
model:
  class_path: CoordinatedDQN
  init_args:
    network: PairwiseQ
    learning_rate: 0.003
    final_learning_rate: 0.02
    gamma: 0.95
    updates: 120
    batch_size: 24
    memory: 3
    epsilon: 0.1
    final_epsilon: 0.1
data:
  scenario: jinan1
  protocol: MonitorLightProtocol
  encoder: VehicleCount
  reward:
    class_path: Queue
    init_args:
      scale: 0.02
  episodes: 5
evaluate_every: 10
trainer:
  max_epochs: 40
