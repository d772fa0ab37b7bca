"""Annealing with a lane for each chain and machine, in which all machines place an operation at once."""
