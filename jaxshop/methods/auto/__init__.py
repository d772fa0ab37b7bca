"""The default solver. `strategy.py` chooses how it searches a shop, and `search.py` runs that choice."""
