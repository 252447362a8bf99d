"""Compile the hot modules with mypyc where a C compiler works; otherwise install plain Python.

MAYCALL_PURE=1 skips the attempt, and MAYCALL_REQUIRE_COMPILED=1 makes its failure an error.
Editable installs are never compiled, so edits take effect.
"""

import copy
import hashlib
import os
import shutil
import sys
import tempfile
import tomllib
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from importlib.metadata import version
from pathlib import Path

from setuptools import Extension, setup
from setuptools.command.build import build
from setuptools.command.build_ext import build_ext

PACKAGE = Path("server/maycall")
PROJECT = tomllib.loads(Path("pyproject.toml").read_text(encoding="utf-8"))
BATCH_BYTES = 500_000  # of C: enough to outweigh the headers, yet many batches to share out


def wants_compiling() -> bool:
    return not os.environ.get("MAYCALL_PURE") and sys.implementation.name == "cpython"


def go_without(reason: object) -> None:
    if os.environ.get("MAYCALL_REQUIRE_COMPILED"):
        sys.exit(f"maycall: MAYCALL_REQUIRE_COMPILED is set, but compiling failed: {reason}")
    print(f"maycall: installing plain Python, as compiling failed: {reason}", file=sys.stderr)


def hot_files() -> list[str]:
    paths = [
        PACKAGE.joinpath(*package.split("."), f"{name}.py")
        for package, names in PROJECT["tool"]["maycall"]["compiled"].items()
        for name in names
    ]
    for path in paths:
        if not path.exists():
            raise FileNotFoundError(f"pyproject.toml lists {path.as_posix()}, which is not there")
    return sorted(map(str, paths))


def try_the_compiler() -> None:
    """Raises at once what would otherwise be raised after mypyc had done its work."""
    from distutils.ccompiler import new_compiler  # setuptools supplies distutils
    from distutils.sysconfig import customize_compiler, get_python_inc

    compiler = new_compiler()
    customize_compiler(compiler)
    with tempfile.TemporaryDirectory() as folder:
        source = Path(folder, "probe.c")
        source.write_text("#include <Python.h>\n")
        compiler.compile([str(source)], output_dir=folder, include_dirs=[get_python_inc()])


def compiled_modules() -> list[Extension]:
    if {"bdist_wheel", "build_ext"}.isdisjoint(sys.argv) or not wants_compiling():
        return []
    try:
        paths = hot_files()
        try_the_compiler()
        from mypyc.build import mypycify

        # -O2 takes longer to compile, and indexes hardly faster.
        return mypycify(
            ["--config-file=", "--ignore-missing-imports", *paths],
            opt_level="1",
            debug_level="0",
            multi_file=True,
            group_name="maycall",
        )
    except SystemExit:
        go_without("mypyc found fault with the source")
    except Exception as error:
        go_without(error)
    return []


class BuildAfresh(build):
    """A wheel gets all that is in the build folder, even a module that has since been moved."""

    def run(self) -> None:
        shutil.rmtree(Path(self.build_lib, PACKAGE.name), ignore_errors=True)
        for library in Path(self.build_lib).glob(f"{PACKAGE.name}__mypyc.*"):
            library.unlink()
        super().run()


class BuildOrGoWithout(build_ext):
    """Compiles on every core, and keeps the objects for the next build.

    mypyc makes one library of many C files, and for each module a shim that loads it. setuptools
    would compile the files one after another, reading the same headers for each.
    """

    def run(self) -> None:
        try:
            super().run()
        except Exception as error:
            # The modules share one library, so it is all of them or none.
            for output in self.get_outputs():
                Path(output).unlink(missing_ok=True)
            self.extensions = []
            go_without(error)

    def build_extensions(self) -> None:
        library, *shims = self.extensions
        if not getattr(self.compiler, "initialized", True):
            self.compiler.initialize()  # MSVC would do it in every thread at once
        folder = Path(self.build_temp, "objects")
        folder.mkdir(parents=True, exist_ok=True)
        batches = [(sources, [library]) for sources in library_batches(library)]
        batches += [([shim.sources[0] for shim in group], group) for group in shim_groups(shims)]

        objects: dict[str, list[str]] = {extension.name: [] for extension in self.extensions}
        with ThreadPoolExecutor(core_count()) as pool:
            made = list(
                pool.map(lambda batch: self.compile(folder, batch[0], batch[1][0]), batches)
            )
            for path, (_, users) in zip(made, batches, strict=True):
                for extension in users:
                    objects[extension.name].append(str(path))
            list(pool.map(lambda each: self.link(each, objects[each.name]), self.extensions))
        for stale in set(folder.iterdir()).difference(made):
            stale.unlink()

    def compile(self, folder: Path, sources: list[str], extension: Extension) -> Path:
        """One object for all the sources. It is named after its inputs, and made if absent."""
        # Warnings about generated code take time, and a new compiler's would stop the build.
        flags = [*extension.extra_compile_args, "-w"]
        command = getattr(self.compiler, "compiler_so", None)
        settings = (command, flags, sys.version, version("mypy"))
        digest = hashlib.sha256(repr(settings).encode())
        for path in (*sources, *extension.depends):
            digest.update(Path(path).read_bytes())
        kept = folder / f"{digest.hexdigest()[:16]}{self.compiler.obj_extension}"
        if self.force or not kept.exists():
            batch = kept.with_suffix(".c")
            batch.write_text("".join(including(path, n) for n, path in enumerate(sources)))
            [made] = self.compiler.compile(
                [str(batch)],
                output_dir=self.build_temp,
                include_dirs=[os.curdir, *extension.include_dirs],
                extra_postargs=flags,
            )
            os.replace(made, kept)  # so that an interrupted build leaves no half of an object
        return kept

    def link(self, extension: Extension, objects: list[str]) -> None:
        linked = copy.copy(extension)
        linked.sources, linked.extra_objects, linked.depends = [], objects, objects
        Path(self.get_ext_fullpath(extension.name)).parent.mkdir(parents=True, exist_ok=True)
        self.build_extension(linked)


def including(source: str, number: int) -> str:
    # Every shim also defines this function, which only a compiled `__init__.py` would use.
    return (
        f"#define PyInit___init__ unused_init_{number}\n"
        f'#include "{Path(source).as_posix()}"\n'
        "#undef PyInit___init__\n"
    )


def library_batches(library: Extension) -> Iterator[list[str]]:
    """The files can be joined, since without `multi_file` mypyc writes them as one."""
    batch: list[str] = []
    for source in library.sources:
        batch.append(source)
        if sum(map(os.path.getsize, batch)) >= BATCH_BYTES:
            yield batch
            batch = []
    if batch:
        yield batch


def shim_groups(shims: list[Extension]) -> list[list[Extension]]:
    """Shims of one package can share an object, as their functions bear their modules' names."""
    by_package: dict[str, list[Extension]] = {}
    for shim in shims:
        by_package.setdefault(shim.name.rpartition(".")[0], []).append(shim)
    return list(by_package.values())


def core_count() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def build_requirements() -> list[str]:
    """An installer learns these from `egg_info`. A plain install thus never fetches mypy."""
    is_asked = "egg_info" in sys.argv
    return PROJECT["dependency-groups"]["compile"] if is_asked and wants_compiling() else []


setup(
    ext_modules=compiled_modules(),
    setup_requires=build_requirements(),
    cmdclass={"build": BuildAfresh, "build_ext": BuildOrGoWithout},
)
