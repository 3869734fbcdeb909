"""headers_alone.py INCLUDE CLANG [FLAG...]: each header compiles alone, and keeps to the layers.

Each is precompiled on top of the largest header that it includes itself. It so sees just what it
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
include = Path(sys.argv[1])
scratch = tempfile.TemporaryDirectory()


@functools.cache
def includes(header):
    direct = re.findall(r"#include <(hamlet/.*)>", (include / header).read_text())
    return set(direct).union(*map(includes, direct))


def layer(header):
    folder = header.split("/")[1]
    return len(LAYERS) if folder.endswith(".hpp") else LAYERS.index(folder)


@functools.cache
def compiled(header):
    source = Path(scratch.name, header.replace("/", "-"))
    source.write_text(f"#include <{header}>\n")
    command = [*sys.argv[2:], "-std=c++20", f"-I{include}", "-fno-pch-instantiate-templates"]
    if includes(header):
        base = max(sorted(includes(header)), key=lambda other: len(includes(other)))
        command += ["-Xclang", "-include-pch", "-Xclang", compiled(base)]
    subprocess.run([*command, "-xc++-header", source, "-o", f"{source}.pch"], check=True)
    return f"{source}.pch"


headers = sorted(str(path.relative_to(include)) for path in include.rglob("*.hpp"))
assert headers
for header in headers:
    above = [other for other in includes(header) if layer(other) > layer(header)]
    assert not above, f"{header} includes {above}"
    compiled(header)
print(f"All {len(headers)} headers compile alone.")
