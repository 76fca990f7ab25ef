"""The estimation of one VARMA, on arrays."""
