"""Pictures of files, and what all pictures share. The only importer of matplotlib, which is an extra."""
