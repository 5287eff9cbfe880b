"""One reader for each input format, and `detect`, which chooses among them."""
