import pytest

from support import CASES, check_case


def cases(*groups):
    paths = [path for group in groups for path in sorted((CASES / group).iterdir())]
    return pytest.mark.parametrize("case", paths, ids=lambda path: path.stem)


@cases("core", "idioms", "wild", "misses")
def test_default_analysis_is_exact(case):
    check_case(case)


@cases("core")
def test_fa_is_exact(case):
    check_case(case, "fa")
