"""Ranks and their messages: teams, grids, shared memory and one-sided windows."""
