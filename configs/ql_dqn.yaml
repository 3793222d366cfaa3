# QL-DQN (QL-XLight): queue length as state and reward, on a small MLP.
format_version: 3
method: ql_dqn
model:
  class_path: DQN
  init_args:
    network:
      class_path: MLP
      init_args:
        hidden: [32, 32]
    learning_rate: 0.003
    final_learning_rate: 0.02
    gamma: 0.8
    updates: 120
    batch_size: 24
    memory: 3
data:
  scenario: jinan1
  protocol: XLightProtocol
  encoder: QueueLength
  reward:
    class_path: Queue
    init_args:
      scale: 0.05
  episodes: 2
evaluate_every: 10
trainer:
  max_epochs: 40
