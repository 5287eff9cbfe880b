import pytest

from launching import pytest_with


@pytest.mark.slow
def test_parsers_under_bounds_checks():
    pytest_with({"NUMBA_BOUNDSCHECK": "1"}, "fuzz_parsers.py")
