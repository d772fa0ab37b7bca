"""Local search on one schedule, as scalar loops."""
