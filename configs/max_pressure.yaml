# MaxPressure (Varaiya 2013): the phase whose queues most exceed those ahead of them.
format_version: 3
method: max_pressure
model:
  class_path: Rules
  init_args:
    rule: MaxPressure
data:
  scenario: jinan1
  protocol: XLightProtocol
