"""The Trainer, its callbacks, checkpoints and ranks."""
