# MonitorLight without learning: the phase with the largest mixed pressure, ended by the monitor.
format_version: 3
method: max_mixed_pressure
model:
  class_path: Rules
  init_args:
    rule: MaxMixedPressure
data:
  scenario: jinan1
  protocol: MonitorLightProtocol
  timer: Monitor
