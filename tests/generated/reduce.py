"""Shrink a failing generated program, and print what is left of it.

cd tests && python -m generated.reduce SEED ANALYSIS [COARSER_ANALYSIS]
"""

import argparse
import re
import subprocess
import tempfile
from collections import Counter
from pathlib import Path

from generated.comparison import complaints, depth_for, program_for


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("seed", type=int)
    parser.add_argument("analyses", nargs="+")
    options = parser.parse_args()

    def failures(files):
        with tempfile.TemporaryDirectory() as folder:
            try:
                return complaints(Path(folder), files, options.analyses, depth_for(options.seed))
            except subprocess.CalledProcessError:
                return []

    files = program_for(options.seed)
    if not failures(files):
        parser.exit(1, "this seed does not fail\n")
    files = reduced(files, failures)
    for name in parts(files):
        for number, line in enumerate(files[name].splitlines(), 1):
            if number > 2 and not re.fullmatch(r"void on_\w+\(.*\) { note\(.*\); }", line):
                print(f"{name}:{number:<3} {line}")
    print(*failures(files), sep="\n")


def parts(files):
    return [name for name in files if name.startswith("part")]


def reduced(files, fails):
    """Delete runs of statements, shorter and shorter, for as long as the failure stays."""
    for size in (16, 8, 4, 2, 1, 1):
        for name in parts(files):
            end = len(statements(files[name]))
            while end > 0:
                doomed = statements(files[name])[max(end - size, 0) : end]
                lines = files[name].splitlines(keepends=True)
                text = "".join(line for i, line in enumerate(lines) if i not in doomed)
                if fails(files | {name: text}):
                    files = files | {name: text}
                end -= size
    return without_unused(files, fails)


def statements(text):
    """The numbers of the lines that are whole statements, other than declarations and logging."""
    kept = re.compile(r"\s*(note|return|case|default|jmp_buf)")
    declares = re.compile(r"\s*(struct|union|leaf_fn|filter_fn|uintptr_t|void) ")
    return [
        number
        for number, line in enumerate(text.splitlines())
        if line.startswith(" ")
        and line.count("{") == line.count("}")
        and not line.lstrip().startswith("}")
        and not declares.match(line)
        and not kept.match(line)
    ]


def without_unused(files, fails):
    """Delete the one-line definitions of names that nothing mentions."""
    while True:
        uses = Counter(re.findall(r"\w+", "".join(files[name] for name in parts(files))))
        smaller = dict(files)
        for name in parts(files):
            lines = files[name].splitlines(keepends=True)
            smaller[name] = "".join(line for line in lines if uses[defined_by(line)] != 1)
        if smaller == files or not fails(smaller):
            return files
        files = smaller


def defined_by(line):
    found = re.match(r"\s*(?:struct |union )?\w+ \*?(\w+)(?:(?:\[2])? = .*;|\(.*})$", line)
    return found and found[1]


if __name__ == "__main__":
    main()
