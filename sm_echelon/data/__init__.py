"""From the user's frames to checked arrays, before and after the fit."""
