"""Compile every .pyx file of the project. All other metadata is in pyproject.toml."""

import os
from pathlib import Path

import lxml
from Cython.Build import cythonize
from setuptools import Extension, setup

SANITIZE = ["-fsanitize=address", "-fno-omit-frame-pointer", "-g", "-O1", "-D_GLIBCXX_ASSERTIONS"]
# Cython's own output draws these.
QUIET = ["-Wno-unused-function", "-Wno-sign-compare", "-Wno-maybe-uninitialized"]
# Fused multiply-add would round numbers differently from libxml2. Packing small structs into vector registers stalls.
TUNING = ["-O2", "-g0", "-ffp-contract=off", "-fno-tree-slp-vectorize", "-fvisibility=hidden"]
sanitize = SANITIZE if os.environ.get("XFILTER_SANITIZE") else []

extensions = [
    Extension(
        ".".join(source.with_suffix("").parts),
        [str(source)],
        language="c++",
        include_dirs=[*lxml.get_include(), "xfilter/native"],
        depends=[str(header) for header in Path("xfilter/native").glob("*.h")],
        extra_compile_args=["-std=c++17", *TUNING, *QUIET, *sanitize],
        extra_link_args=sanitize[:1],
    )
    for package in ("xfilter", "loadgen")
    for source in sorted(Path(package).rglob("*.pyx"))
]

# Cython's worker processes may import this file again.
if __name__ == "__main__":
    setup(
        ext_modules=cythonize(
            extensions,
            build_dir="build/cython",
            nthreads=os.cpu_count() or 1,
            quiet=True,
            compiler_directives={
                "language_level": 3,
                "boundscheck": False,
                "wraparound": False,
                "cdivision": True,
                "auto_pickle": False,
                "binding": False,
            },
        ),
        options={"build_ext": {"parallel": os.cpu_count()}},
    )
