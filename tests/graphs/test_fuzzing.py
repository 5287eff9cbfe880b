from launching import SLOW, pytest_with


@SLOW
def test_parsers_under_bounds_checks():
    pytest_with({"NUMBA_BOUNDSCHECK": "1"}, "graphs/fuzz_parsers.py")
