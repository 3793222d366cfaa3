"""What a run writes: its folder, tables, progress and W&B run."""
