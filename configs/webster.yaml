# Webster (1958): fixed time, with the cycle and the splits worked out from measured flows.
format_version: 3
method: webster
model:
  class_path: Rules
  init_args:
    rule: Webster
data:
  scenario: jinan1
  protocol: XLightProtocol
  timer:
    class_path: FixedGreen
    init_args:
      seconds: 1
