"""Results as versioned plain data, and the way back."""
