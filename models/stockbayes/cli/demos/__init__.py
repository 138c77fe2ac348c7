"""The demonstrations of the built-in families."""
