# Trains on every GPU of one machine: --config denselight --config multi_gpu
format_version: 3
trainer:
  accelerator: gpu
  devices: -1
  strategy: ddp
  precision: bf16-mixed
