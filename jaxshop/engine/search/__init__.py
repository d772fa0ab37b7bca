"""The host's side of the local searches: plans in and out of their kernels, and the threads that run them."""
