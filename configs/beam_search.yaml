# Tracking and the search that the encoder TrackedLookahead reads, with no learning.
format_version: 3
method: beam_search
model:
  class_path: Rules
  init_args:
    rule: BeamSearch
data:
  scenario: jinan1
  protocol: XLightProtocol
