"""Posterior samplers for F = Z Theta + U. They see arrays only."""
