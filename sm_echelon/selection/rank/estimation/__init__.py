"""Rank statistics and their distributions, on arrays."""
