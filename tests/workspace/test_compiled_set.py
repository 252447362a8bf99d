"""No module drops out of the compiled set unnoticed."""

import os
import tomllib
from importlib import import_module
from pathlib import Path

import pytest

PROJECT = Path(__file__).parents[2]
LISTED = tomllib.loads((PROJECT / "pyproject.toml").read_text())["tool"]["maycall"]["compiled"]


def test_the_listed_modules_exist_and_all_or_none_are_compiled():
    names = {f"maycall.{package}.{name}" for package in LISTED for name in LISTED[package]}
    plain = {name for name in names if import_module(name).__file__.endswith(".py")}
    assert not plain or (plain == names and not os.environ.get("MAYCALL_REQUIRE_COMPILED"))


@pytest.mark.parametrize("package", ["preprocess", "facts.grammar"])
def test_packages_that_see_every_token_are_listed_whole(package):
    folder = PROJECT.joinpath("server/maycall", *package.split("."))
    unlisted = {path.stem for path in folder.glob("*.py")} - {"__init__", *LISTED[package]}
    assert not unlisted, "add them to [tool.maycall.compiled] in pyproject.toml"
