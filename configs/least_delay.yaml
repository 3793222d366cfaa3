# An exhaustive search for the phases with the least delay. It does not learn, and needs to see whole lanes.
format_version: 3
method: least_delay
model:
  class_path: Rules
  init_args:
    rule: LeastDelay
data:
  scenario: jinan1
  protocol: XLightProtocol
