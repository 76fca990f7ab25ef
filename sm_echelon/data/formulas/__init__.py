"""Formulas, on the sample and on later rows."""
