"""Ranks, threads, the memory budget, sharing out work, and the profile."""
