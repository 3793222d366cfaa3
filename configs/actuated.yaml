# Actuated control: a green lasts while vehicles keep arriving, between a minimum and a maximum.
format_version: 3
method: actuated
model:
  class_path: Rules
  init_args:
    rule: Actuated
data:
  scenario: jinan1
  protocol: XLightProtocol
  timer:
    class_path: FixedGreen
    init_args:
      seconds: 1
