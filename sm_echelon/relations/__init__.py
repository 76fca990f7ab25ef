"""Cointegrating relations by name: directions, options, rank tables and comparisons."""
