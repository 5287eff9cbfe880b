"""graphbc's own files: graphs, results and checkpoints."""
