"""The library side of the commands that are not analyses: load and generate, plan, tune and doctor."""
