"""What is chosen before a fit, by any model."""
