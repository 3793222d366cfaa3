# SOTL (Cools et al. 2013): the next phase once enough vehicles have waited at red.
format_version: 3
method: sotl
model:
  class_path: Rules
  init_args:
    rule: SOTL
data:
  scenario: jinan1
  protocol: MonitorLightProtocol
  timer:
    class_path: FixedGreen
    init_args:
      seconds: 1
