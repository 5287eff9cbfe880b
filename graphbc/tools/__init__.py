"""The commands that are not analyses: load and generate, plan, tune and doctor."""
