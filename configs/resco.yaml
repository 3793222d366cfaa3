# Runs a method as RESCO's benchmark does: --config max_wave --config resco
format_version: 3
data:
  scenario: resco-cologne1
  simulator: sumo
  protocol: RescoProtocol
  detectors:
    reach: 200
