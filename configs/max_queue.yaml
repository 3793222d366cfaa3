# MaxQueue (QL-XLight): the phase with the longest queues.
format_version: 3
method: max_queue
model:
  class_path: Rules
  init_args:
    rule: MaxQueue
data:
  scenario: jinan1
  protocol: XLightProtocol
