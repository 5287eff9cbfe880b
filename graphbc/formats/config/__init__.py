"""Settings in TOML."""
