"""Carrying an earlier plan over to today's shop."""
