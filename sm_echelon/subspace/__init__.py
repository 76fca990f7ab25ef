"""Unit roots and cointegration from canonical correlations of past and future."""
