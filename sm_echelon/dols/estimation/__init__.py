"""The leads-and-lags regression and its covariances, on arrays."""
