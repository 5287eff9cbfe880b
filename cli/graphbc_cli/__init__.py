"""The graphbc command: it parses, calls the library, and shows the outcome."""
