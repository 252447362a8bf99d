"""Compile the hot modules with mypyc where a C compiler works; otherwise install plain Python.

MAYCALL_PURE=1 skips the attempt. Editable installs are never compiled, so edits take effect.
"""

import os
import sys
from pathlib import Path

from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

PACKAGE = Path("server/maycall")
HOT = [
    "preprocess/*.py",
    "syntax/segments.py",
    "syntax/readings.py",
    "syntax/old_style.py",
    *(f"facts/{name}.py" for name in "names types scopes builder values calls lowering".split()),
    *(
        f"facts/{name}.py"
        for name in "openings intrinsics casts operations recordings units".split()
    ),
    *(f"facts/{name}.py" for name in "unit_state stretches bookmarks".split()),
    "facts/grammar/*.py",
    "workspace/id_runs.py",
    *(
        f"analysis/{name}.py"
        for name in "program unpacked compatibility signatures linkage".split()
    ),
    *(f"analysis/{name}.py" for name in "item_index allocators registrations".split()),
    *(f"analysis/{name}.py" for name in "procedures targets guesses".split()),
    *(f"analysis/unification/{name}.py" for name in "classes engine policies".split()),
    *(
        f"analysis/narrowing/{name}.py"
        for name in "states memory suppliers search objects escapes control".split()
    ),
]


class BuildOrGoWithout(build_ext):
    def run(self) -> None:
        try:
            super().run()
        except Exception as error:
            # The modules share one library, so it is all of them or none.
            for output in self.get_outputs():
                Path(output).unlink(missing_ok=True)
            self.extensions = []
            print(
                f"maycall: installing plain Python, as compiling failed: {error}", file=sys.stderr
            )


def compiled_modules() -> list[Extension]:
    builds = {"bdist_wheel", "build_ext"}.intersection(sys.argv)
    if not builds or os.environ.get("MAYCALL_PURE") or sys.implementation.name != "cpython":
        return []
    from mypyc.build import mypycify

    paths = sorted(
        str(path) for each in HOT for path in PACKAGE.glob(each) if path.name != "__init__.py"
    )
    flags = ["--config-file=", "--ignore-missing-imports"]
    try:
        modules = mypycify([*flags, *paths], opt_level="2", debug_level="0", group_name="maycall")
    except SystemExit:  # a newer mypy has found fault with the source
        return []
    for module in modules if sys.platform == "linux" else ():
        # Without it, every call inside the library is looked up, and none is inlined.
        module.extra_compile_args = [*module.extra_compile_args, "-fno-semantic-interposition"]
    return list(modules)


setup(ext_modules=compiled_modules(), cmdclass={"build_ext": BuildOrGoWithout})
