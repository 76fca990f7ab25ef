"""The estimation of one VECM, on arrays."""
