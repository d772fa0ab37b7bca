"""The default solver."""

from jaxshop.methods.auto.relinking import search

__all__ = ["search"]
