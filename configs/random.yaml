# A phase drawn at random at every decision.
format_version: 3
method: random
model:
  class_path: Rules
  init_args:
    rule: RandomPhase
data:
  scenario: jinan1
  protocol: XLightProtocol
