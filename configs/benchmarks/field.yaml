# It needs the extra sumo.
format_version: 1
title: RESCO's maps with their own changes of phase
about: >-
  On SUMO, with the overlay field. Both controllers see 200 m, may end a green in any second, and keep a max_red of 180 s.
metrics: [delay, gridlocked, collisions, emergency_stops]
plots: [bars]
repeats: 10
settings: {data.simulator: sumo, data.detectors.reach: 200}
scenarios:
  - resco-cologne1
  - resco-cologne3
  - resco-cologne8
  - resco-ingolstadt1
  - resco-ingolstadt7
  - resco-ingolstadt21
  - resco-grid4x4
  - resco-arterial4x4
runs:
  - file_plan
  - {method: actuated, settings: &field {data.protocol: FieldProtocol, data.protocol.max_red: 180}}
  - {method: pretrained, train: false, settings: *field}
