# No control: the light plan in the roadnet file.
format_version: 3
method: file_plan
model:
  class_path: Rules
  init_args:
    rule: FixedTime
data:
  scenario: jinan1
  protocol: FilePlan
  timer: FileTiming
