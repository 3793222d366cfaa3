# FixedTime: the phases in turn.
format_version: 3
method: fixed_time
model:
  class_path: Rules
  init_args:
    rule:
      class_path: FixedTime
      init_args:
        green: 15
data:
  scenario: jinan1
  protocol: XLightProtocol
