"""Saving results as versioned built-in data, and loading them again."""
