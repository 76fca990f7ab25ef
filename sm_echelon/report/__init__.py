"""Summaries in four formats, warnings and figures."""
