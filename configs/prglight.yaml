# PRGLight (Zhao et al. 2021): CoLight whose reward is pressure with remaining capacity, and green times from a
# forecast.
format_version: 3
method: prglight
model:
  class_path: TimedDQN
  init_args:
    network: CoLight
    learning_rate: 0.003
    final_learning_rate: 0.02
    gamma: 0.8
    updates: 120
    batch_size: 24
    memory: 3
    predictor: VolumeForecast
    predictor_updates: 10
    predictor_batch_size: 8
data:
  scenario: jinan1
  protocol: XLightProtocol
  encoder: VehicleCount
  reward:
    class_path: CapacityPressure
    init_args:
      scale: 0.05
      queued: true
  timer: ForecastGreen
  episodes: 2
evaluate_every: 10
trainer:
  max_epochs: 40
