from launching import pytest_with


def test_parsers_under_bounds_checks():
    pytest_with({"NUMBA_BOUNDSCHECK": "1"}, "fuzz_parsers.py")
