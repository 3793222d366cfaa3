# Goes on top of a method, to ask it every second, as actuated control is: --config pretrained --config every_second
format_version: 3
data:
  protocol:
    init_args:
      min_green: 5
  timer:
    class_path: FixedGreen
    init_args:
      seconds: 1
