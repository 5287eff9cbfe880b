"""The graphbc command line. It parses the arguments, calls the library, and prints the results."""
