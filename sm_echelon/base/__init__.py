"""The bases of the models and results, and the only code that uses statsmodels' private names."""
