# MaxPressure on vehicle counts, as LibSignal's. max_pressure is on queues.
format_version: 3
method: max_pressure_counts
model:
  class_path: Rules
  init_args:
    rule: MaxCountPressure
data:
  scenario: jinan1
  protocol: XLightProtocol
