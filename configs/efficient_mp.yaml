# Efficient-MP (Wu et al. 2021): MaxPressure against the mean queue of the road ahead.
format_version: 3
method: efficient_mp
model:
  class_path: Rules
  init_args:
    rule:
      class_path: MaxPressure
      init_args:
        efficient: true
data:
  scenario: jinan1
  protocol: XLightProtocol
