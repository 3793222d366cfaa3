# Plays each signal's own yellow, all-red, pedestrian clearance and minimum green. A green may end in any second.
# For example: --config pretrained --config field
format_version: 3
data:
  protocol:
    class_path: FieldProtocol
    init_args:
      max_red: 180
  phase_rules: 3
