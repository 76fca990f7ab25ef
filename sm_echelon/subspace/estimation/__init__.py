"""Canonical correlations, their thresholds and the state-space model, on arrays."""
