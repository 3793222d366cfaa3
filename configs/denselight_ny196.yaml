# DenseLight on Manhattan's 196 signals: four 7×7 blocks, a low-rank W and smaller batches.
#
# It departs from the paper in one thing: each signal's reward is shared equally with its neighbours. With the
# paper's own (--data.reward.neighbour_weight 0) a signal can gain by pushing vehicles into its neighbours' queues,
# and training ends with far longer trips. Only that run is a reproduction: see docs/results/denselight.md.
#
# If the files cannot be had, it trains on a generated grid named ny196-stand-in.
format_version: 3
method: denselight
model:
  class_path: PPO
  init_args:
    network:
      class_path: NonLocal
      init_args:
        rank: 0.1
        blocks: 4
    learning_rate: 0.001
    gamma: 0.9
    gae_lambda: 0.8
    passes: 2
    batch_size: 16
    max_gradient_norm: 0.5
data:
  scenario: ny196
  stand_in: true
  protocol: DenseLightProtocol
  encoder:
    class_path: AdvancedState
    init_args:
      previous: true
  reward:
    class_path: DistanceGap
    init_args:
      neighbour_weight: 1.0
  episodes: 2
compare: [advanced_mp]
evaluate_every: 25
trainer:
  max_epochs: 500
