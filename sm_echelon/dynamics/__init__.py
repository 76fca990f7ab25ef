"""A fitted linear process: roots, simulation, forecasts, responses and residual tests."""
