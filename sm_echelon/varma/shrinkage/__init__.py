"""A VARMA for forecasting, whose priors and lag orders maximise the marginal likelihood."""
