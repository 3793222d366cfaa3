# Advanced-MP (Zhang et al. 2022): Efficient-MP that keeps a phase while vehicles are running up to it.
format_version: 3
method: advanced_mp
model:
  class_path: Rules
  init_args:
    rule: AdvancedMaxPressure
data:
  scenario: jinan1
  protocol: XLightProtocol
