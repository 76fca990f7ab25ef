"""What a user does with a fitted system: forecasts, responses, tests."""
