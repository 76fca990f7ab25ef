"""A linear process, as arrays: filtering, roots, paths and responses."""
