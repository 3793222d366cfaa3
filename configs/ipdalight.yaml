# IPDALight (Zhao et al. 2022): intensity as state and reward, and a green time from the vehicle counts.
format_version: 3
method: ipdalight
model:
  class_path: TimedDQN
  init_args:
    network:
      class_path: MLP
      init_args:
        hidden: [100]
    learning_rate: 0.001
    final_learning_rate: 0.1
    gamma: 0.95
    updates: 200
    batch_size: 16
    memory: 1
    epsilon: 0.1
    final_epsilon: 0.1
data:
  scenario: jinan1
  protocol: MonitorLightProtocol
  encoder:
    class_path: Intensity
    init_args:
      scale: 0.2
  reward:
    class_path: IntensityReward
    init_args:
      scale: 0.05
  timer: CountedGreen
  episodes: 8
evaluate_every: 5
trainer:
  max_epochs: 25
