# Fully actuated control: a least green, ended by a gap-out or a max-out.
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
