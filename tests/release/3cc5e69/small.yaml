model: {class_path: DQN, init_args: {updates: 4, network: {class_path: MLP, init_args: {hidden: [8]}}}}
data:
  encoder: QueueLength
  reward: Pressure
  protocol: {class_path: XLightProtocol, init_args: {horizon: 150}}
trainer: {max_epochs: 2}
