"""Tests for the cointegrating rank, their limit distributions and their results."""
