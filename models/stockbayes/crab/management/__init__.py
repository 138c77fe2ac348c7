"""Projections and steady yields of a fitted crab stock."""
