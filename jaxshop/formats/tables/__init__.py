"""Shops in tables: CSV files, workbooks and DataFrames."""
