"""Closed-loop tests of harvest rules: management strategy evaluation."""
