"""Searches on the host, in Python and NumPy, which need no compilation."""
