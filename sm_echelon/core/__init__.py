"""What every layer needs, free of pandas and statsmodels: arrays, options, notes, replications."""
