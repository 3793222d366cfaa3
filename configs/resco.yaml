# Goes on top of a method, to run it as RESCO's benchmark does: --config max_wave --config resco
format_version: 3
data:
  scenario: resco-cologne1
  simulator: sumo
  protocol: RescoProtocol
  detectors:
    reach: 200
