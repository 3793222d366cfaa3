# Goes on top of a method, to run it as in the street: --config pretrained --config field
# A green may end in any second, and each signal plays its own yellow, all-red, walk clearance and least green.
format_version: 3
data:
  protocol:
    class_path: FieldProtocol
    init_args:
      max_red: 180
  phase_rules: 3
