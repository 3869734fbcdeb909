"""headers_alone.py INCLUDE CLANG [FLAG...]: each header compiles alone, and keeps to the layers.

Each starts from the largest precompiled header that it includes itself. It so sees just what it
would see alone, and little is parsed twice.
"""

import functools
import re
import subprocess
import sys
import tempfile
from pathlib import Path

LAYERS = ["numeric", "expression", "grid", "scheme", "engine", "solver"]
LAYERS += ["control", "level_set", "io"]
BASES = ["numeric/pack", "expression/evaluate", "grid/axis", "grid/solution", "engine/axis_lines"]
BASES = [f"hamlet/{name}.hpp" for name in [*BASES, "scheme/scheme", "io/save", "solver/stepper"]]
include = Path(sys.argv[1])
scratch = tempfile.TemporaryDirectory()


@functools.cache
def includes(header):
    direct = re.findall(r"#include <(hamlet/.*)>", (include / header).read_text())
    return set(direct).union(*map(includes, direct))


def layer(header):
    folder = header.split("/")[1]
    return len(LAYERS) if folder.endswith(".hpp") else LAYERS.index(folder)


def run(header, *flags):
    source = Path(scratch.name, header.replace("/", "-"))
    if not source.exists():
        source.write_text(f"#include <{header}>\n")
    command = [*sys.argv[2:], "-std=c++20", f"-I{include}", *flags, "-xc++-header", source]
    subprocess.run(command, check=True)


@functools.cache
def precompiled(header):
    target = Path(scratch.name, f"{Path(header).stem}.pch")
    run(header, "-fpch-instantiate-templates", "-o", target)
    return target


def check(header):
    usable = [base for base in BASES if base in includes(header)]
    base = max(usable, key=lambda other: len(includes(other)), default=None)
    run(header, "-fsyntax-only", *(["-include-pch", precompiled(base)] if base else []))


headers = sorted(str(path.relative_to(include)) for path in include.rglob("*.hpp"))
assert headers
for header in headers:
    above = [other for other in includes(header) if layer(other) > layer(header)]
    assert not above, f"{header} includes {above}"
    check(header)
print(f"All {len(headers)} headers compile alone.")
