"""The build hook that compiles a controller's inner loop with mypyc. pyproject.toml lists the modules.

It works in a folder of its own: a compiled module that was left beside its source would hide later edits.
"""

import os
import shutil
from contextlib import chdir
from pathlib import Path
from tempfile import mkdtemp
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface
from mypyc.build import mypycify
from setuptools import setup

_LIBRARY = "treadle_core"
_MYPY_FLAGS = ["--config-file=", "--follow-imports=silent", "--ignore-missing-imports"]
_DIRECT_CALLS = ["-fvisibility=hidden", "-fno-semantic-interposition", "-fno-plt"]
_FAILURES_ASIDE = ["-include", os.fspath(Path(__file__).resolve().with_name("cold.h"))]


class Compile(BuildHookInterface):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        if version == "editable":
            raise ValueError("an editable install cannot be compiled; leave out --editable")
        self._folder = Path(mkdtemp(prefix="treadle-"))
        shutil.copytree(Path(self.root, "control", "treadle"), self._folder / "treadle")
        with chdir(self._folder):
            _compile([f"treadle/{name.replace('.', '/')}.py" for name in self.config["modules"]])
        built = self._folder / "built"
        build_data["force_include"] |= {
            os.fspath(path): os.fspath(path.relative_to(built)) for path in built.rglob("*.so")
        }
        build_data |= {"infer_tag": True, "pure_python": False}

    def finalize(self, version: str, build_data: dict[str, Any], artifact_path: str) -> None:
        shutil.rmtree(self._folder)


def _compile(paths: list[str]) -> None:
    level = os.environ.get("MYPYC_OPT_LEVEL", "2")
    extensions = mypycify([*_MYPY_FLAGS, *paths], opt_level=level, debug_level="0", group_name=_LIBRARY)
    for extension in extensions:
        extension.extra_compile_args = [*extension.extra_compile_args, *_DIRECT_CALLS, *_FAILURES_ASIDE]
    setup(packages=[], ext_modules=extensions, script_args=["--quiet", "build_ext", "--build-lib", "built"])
