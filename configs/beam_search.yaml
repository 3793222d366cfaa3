# A beam search for the phases with the least delay, which tracks vehicles between signals. It does not learn.
format_version: 3
method: beam_search
model:
  class_path: Rules
  init_args:
    rule: BeamSearch
data:
  scenario: jinan1
  protocol: XLightProtocol
