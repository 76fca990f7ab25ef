"""Reduced-rank regression, restrictions, normalisation and rank distributions, on arrays."""
