"""Layouts other than the long table. Each module turns its layout into the columns of the long table."""
