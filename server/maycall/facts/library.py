"""Models of library functions that call back. They are data, and settings add to them."""

import tomllib
from functools import cache
from importlib.resources import files

import msgspec
from msgspec import Struct


class CallbackModel(Struct, frozen=True, forbid_unknown_fields=True):
    function: str
    callback: int  # which argument is the callback, from 1
    passes: tuple[int, ...] = ()  # the argument handed to each of its parameters; 0 for none
    member: str = ""  # the argument points to a struct, and this member of it is the callback
    later: bool = False  # it may run after the function returns


@cache
def built_in_models() -> tuple[CallbackModel, ...]:
    text = files("maycall.facts").joinpath("library.toml").read_text(encoding="utf-8")
    return msgspec.convert(tomllib.loads(text)["models"], tuple[CallbackModel, ...])
