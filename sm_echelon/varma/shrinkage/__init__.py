"""The VARMA for forecasting, whose priors and shape the evidence chooses."""
