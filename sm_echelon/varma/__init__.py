"""Echelon-form VARMA models and the choice of their Kronecker indices."""
