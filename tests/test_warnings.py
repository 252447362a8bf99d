"""A deprecation fails the tests, so that it is mended before a new Python makes it a crash."""

import subprocess
import sys
import warnings

import pytest


def test_a_deprecation_is_an_error():
    with pytest.raises(DeprecationWarning):
        warnings.warn("old", DeprecationWarning, stacklevel=1)


def test_and_in_a_process_that_a_test_starts():
    code = "import warnings; warnings.warn('old', DeprecationWarning)"
    result = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert result.returncode == 1 and "DeprecationWarning: old" in result.stderr
