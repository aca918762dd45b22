"""How many random examples a test draws. `make test-long` sets MEETPASS_TEST_LONG, for the larger numbers."""

import os


def draws(usual, *, long):
    return long if os.environ.get("MEETPASS_TEST_LONG") else usual


def seeds(usual, *, long):
    return range(draws(usual, long=long))
