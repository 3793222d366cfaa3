# Lets a method decide every second, as actuated control does: --config pretrained --config every_second
format_version: 3
data:
  protocol:
    init_args:
      min_green: 5
  timer:
    class_path: FixedGreen
    init_args:
      seconds: 1
