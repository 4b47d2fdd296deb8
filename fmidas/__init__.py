"""Nowcast a whole distribution."""
