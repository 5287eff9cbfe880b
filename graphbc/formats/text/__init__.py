"""What all text readers share: decompressing, splitting into lines, parsing on threads, and labels."""
