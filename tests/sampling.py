"""How many examples a test draws, or which cases it runs. `make test-long` sets MEETPASS_TEST_LONG, for more."""

import os

import pytest


def draws(usual, *, long):
    return long if os.environ.get("MEETPASS_TEST_LONG") else usual


def seeds(usual, *, long):
    return range(draws(usual, long=long))


long_only = pytest.mark.skipif(draws(True, long=False), reason="only `make test-long` runs it")
