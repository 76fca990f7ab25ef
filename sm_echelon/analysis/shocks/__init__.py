"""Responses to shocks, and the decompositions built on them."""
