"""Decoders: from a population of genomes to their schedules."""
