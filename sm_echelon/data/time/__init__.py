"""Dates: how they are spelt, how far apart they lie, and what follows them."""
