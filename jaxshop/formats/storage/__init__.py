"""What runs store for later runs: checkpoints, sweep journals and case bases."""
