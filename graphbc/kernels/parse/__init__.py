"""Parsing text: splitting lines into fields, reading numbers, and numbering labels."""
