"""Skip a test whose data or program is missing, except in CI, where it must run."""

import os

import pytest


def missing(remedy):
    (pytest.fail if os.environ.get("CI") else pytest.skip)(remedy)
