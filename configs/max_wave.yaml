# MaxWave (Ault and Sharon 2021): the phase with the most vehicles within 50 m of its stop lines.
format_version: 3
method: max_wave
model:
  class_path: Rules
  init_args:
    rule: MaxWave
data:
  scenario: jinan1
  protocol: XLightProtocol
