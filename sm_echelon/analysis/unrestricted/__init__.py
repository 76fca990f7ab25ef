"""What the unrestricted VAR decides for any model: lags, outliers and the rank."""
