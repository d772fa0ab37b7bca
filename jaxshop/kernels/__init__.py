"""The compiled JAX code: decoders, dispatching rules and local search."""
