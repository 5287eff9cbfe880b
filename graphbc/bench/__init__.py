"""Sweeps of real launches from one config, and their reports."""
