# The search that the encoder Lookahead reads, with no learning: the first phase of the plan with the least delay.
format_version: 3
method: least_delay
model:
  class_path: Rules
  init_args:
    rule: LeastDelay
data:
  scenario: jinan1
  protocol: XLightProtocol
