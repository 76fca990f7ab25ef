"""Johansen tests, restricted VECMs and the automatic restriction search."""
