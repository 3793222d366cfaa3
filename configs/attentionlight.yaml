# AttentionLight (Zhang, Xie and Deng 2023): queue length as state and reward, with attention across phases.
format_version: 3
method: attentionlight
model:
  class_path: DQN
  init_args:
    network: AttentionLight
    learning_rate: 0.003
    final_learning_rate: 0.02
    gamma: 0.8
    updates: 120
    batch_size: 24
    memory: 3
data:
  scenario: jinan1
  protocol: XLightProtocol
  encoder:
    class_path: QueueLength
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
