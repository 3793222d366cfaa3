format_version: 2
method: advanced_colight
seed_everything: 0
evaluate_every: 10
repeats: 3
draw_seed: null
compare: []
init_from: null
trainer:
  accelerator: auto
  strategy: auto
  devices: 1
  num_nodes: 1
  precision: null
  logger: null
  callbacks: null
  fast_dev_run: false
  max_epochs: 2
  min_epochs: null
  max_steps: -1
  min_steps: null
  max_time: null
  limit_train_batches: null
  limit_val_batches: null
  limit_test_batches: null
  limit_predict_batches: null
  overfit_batches: 0.0
  val_check_interval: null
  check_val_every_n_epoch: 1
  num_sanity_val_steps: 0
  log_every_n_steps: null
  enable_checkpointing: null
  enable_progress_bar: null
  enable_model_summary: false
  accumulate_grad_batches: 1
  gradient_clip_val: null
  gradient_clip_algorithm: null
  deterministic: null
  benchmark: null
  inference_mode: true
  use_distributed_sampler: true
  profiler: null
  detect_anomaly: false
  barebones: false
  plugins: null
  sync_batchnorm: false
  reload_dataloaders_every_n_epochs: 0
  default_root_dir: null
  enable_autolog_hparams: true
  model_registry: null
model:
  class_path: tsclight.agents.DQN
  init_args:
    updates: 4
    batch_size: 24
    memory: 3
    target_every: 1
    epsilon: 0.8
    epsilon_decay: 0.9
    final_epsilon: 0.2
    target_lag: 1
    explore_together: false
    network:
      class_path: tsclight.networks.CoLight
      init_args:
        hidden: 8
        heads: 5
        head_size: 16
        neighbours: 5
        skip: true
        attention: additive
        initial_deviation: null
    shared: true
    learning_rate: 0.003
    final_learning_rate: 0.02
    gamma: 0.8
    max_gradient_norm: null
    patience: null
data:
  scenario: grid1x2
  roadnet: null
  flow: null
  stand_in: false
  simulator: builtin
  lane_change: false
  protocol:
    class_path: tsclight.env.XLightProtocol
    init_args:
      interval: null
      clearance: null
      horizon: 150
      phases: 4
      green_phases: null
      clearance_phase: null
      min_green: null
      max_green: null
      max_red: null
      cyclic: false
  encoder:
    class_path: tsclight.env.AdvancedState
    init_args:
      reach: null
      phase: true
      scale: 0.1
      log: false
      log_base: 2.0
      previous: false
  reward:
    class_path: tsclight.env.Queue
    init_args:
      scale: 0.05
      neighbour_weight: 0.0
  timer: null
  episodes: 2
  training_horizon: null
  variation:
    scale:
    - 1.0
    - 1.0
    jitter: 0
  detectors:
    reach: null
    queue_reach: null
    missed: 0.0
    noise: 0.0
    dead: 0.0
    approach: 200.0
  phase_rules: 2
  held_out: null
wandb:
  enabled: false
  mode: auto
  project: null
  entity: null
  name: null
  group: null
  tags: []
  log_checkpoint: false
  timeout: 30.0
