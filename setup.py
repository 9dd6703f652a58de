"""Compile the C++ core once, and link each .pyx binding with it. All other metadata is in pyproject.toml."""

import os
from concurrent.futures import ThreadPoolExecutor
from fnmatch import fnmatch
from pathlib import Path

import lxml
from Cython.Build import cythonize
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

SANITIZE = ["-fsanitize=address", "-fno-omit-frame-pointer", "-g", "-O1", "-D_GLIBCXX_ASSERTIONS"]
# Cython's own output draws these.
QUIET = ["-Wno-unused-function", "-Wno-sign-compare", "-Wno-maybe-uninitialized"]
# Fused multiply-add would round numbers differently from libxml2. Packing small structs into vector registers stalls.
TUNING = ["-O2", "-g0", "-ffp-contract=off", "-fno-tree-slp-vectorize", "-fvisibility=hidden"]
sanitize = SANITIZE if os.environ.get("XFILTER_SANITIZE") else []
FLAGS = ["-std=c++20", *TUNING, *QUIET, *sanitize]
INCLUDES = [".", *lxml.get_include(), "xfilter/native"]
ONLY = os.environ.get("XFILTER_ONLY", "*").split()


def sources(pattern: str) -> list[Path]:
    found = [source for package in ("xfilter", "loadgen") for source in sorted(Path(package).rglob(pattern))]
    return [source for source in found if any(fnmatch(str(source), only) for only in ONLY)]


class Build(build_ext):
    def build_extensions(self) -> None:
        with ThreadPoolExecutor(os.cpu_count()) as pool:
            objects = list(pool.map(self.compiled, sources("*.cpp")))
        library = Path(self.build_temp, "libcore.a")
        if is_stale(library, objects):
            library.unlink(missing_ok=True)
            self.compiler.create_static_lib(objects, "core", self.build_temp)
        for extension in self.extensions:
            extension.extra_objects.append(str(library))
            extension.depends.append(str(library))
        super().build_extensions()

    def compiled(self, source: Path) -> str:
        """Its object file, made again if the source or a header that it read has changed."""
        (target,) = self.compiler.object_filenames([str(source)], output_dir=self.build_temp)
        rule = Path(target).with_suffix(".d")
        if not rule.exists() or is_stale(Path(target), rule.read_text().replace("\\\n", "").split()[1:]):
            self.compiler.compile([str(source)], self.build_temp, include_dirs=["."], extra_postargs=[*FLAGS, "-MMD"])
        return str(target)


def is_stale(target: Path, inputs: list[str]) -> bool:
    made = target.stat().st_mtime if target.exists() else 0
    return any(not path.exists() or path.stat().st_mtime > made for path in map(Path, inputs))


extensions = [
    Extension(
        ".".join(source.with_suffix("").parts),
        [str(source)],
        language="c++",
        include_dirs=INCLUDES,
        extra_compile_args=FLAGS,
        extra_link_args=sanitize[:1],
    )
    for source in sources("*.pyx")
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
        cmdclass={"build_ext": Build},
        options={"build_ext": {"parallel": os.cpu_count()}},
    )
