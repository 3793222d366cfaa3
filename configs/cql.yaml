# Conservative Q-learning (Kumar et al. 2020): Q-learning from a log. It needs --data.dataset.
format_version: 3
method: cql
model:
  class_path: CQL
  init_args:
    network: FRAP
    learning_rate: 0.003
    final_learning_rate: 0.02
    gamma: 0.8
    updates: 120
    batch_size: 24
    memory: 3
data:
  scenario: jinan1
  dataset: null
  protocol: XLightProtocol
  encoder:
    class_path: AdvancedState
    init_args:
      scale: 0.5
  reward:
    class_path: Queue
    init_args:
      scale: 0.05
  episodes: 2
evaluate_every: 10
trainer:
  max_epochs: 40
