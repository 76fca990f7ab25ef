"""Dynamic OLS with leads and lags chosen by information criteria."""
