"""Ways to make an instance: step by step, by name, or at random."""
