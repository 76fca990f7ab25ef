"""Choosing Kronecker indices."""
