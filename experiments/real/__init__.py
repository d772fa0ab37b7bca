"""The parts of the experiments on real shops: the shops, and the solvers that race on them."""
