"""Where edges come from, other than text: generators, Python objects and graph files."""
