# MA2C (Chu et al. 2019): A2C with an LSTM for each signal, which reads its neighbours' traffic and policies.
format_version: 3
method: ma2c
model:
  class_path: MA2C
  init_args:
    learning_rate: 0.0005
    gamma: 0.8
    gae_lambda: 0.3
    batch_size: 6
    stretch: 20
    max_gradient_norm: 40.0
data:
  scenario: jinan1
  protocol: CoordLightProtocol
  encoder:
    class_path: WaveAndWait
    init_args:
      scale: 2.0
  reward:
    class_path: QueueAndWait
    init_args:
      neighbour_weight: 0.25
  episodes: 4
evaluate_every: 10
trainer:
  max_epochs: 100
