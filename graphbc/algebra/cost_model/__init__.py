"""Predicting the time, traffic and memory of MFBC, to choose its variant and batch size."""
