"""`make test-compiled` runs these, with the compiled modules first on the path."""

import ast
import json
import os
import subprocess
import sys
import tomllib
from abc import ABCMeta
from importlib import import_module
from pathlib import Path
from typing import Protocol

import pytest

ROOT = Path(__file__).parents[2]
_BUILD = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["hatch"]["build"]
MODULES = _BUILD["targets"]["wheel"]["hooks"]["custom"]["modules"]


def test_it_sends_the_same_bytes_at_the_same_times_and_reports_the_same():
    command = [sys.executable, "-m", "tests.compiled.fingerprints"]
    runs = [
        subprocess.Popen(command, cwd=ROOT, env=os.environ | path, stdout=subprocess.PIPE)
        for path in ({}, {"PYTHONPATH": ""})
    ]
    compiled, source = [json.loads(printed) for printed in [run.communicate()[0] for run in runs]]
    assert (compiled["compiled"], source["compiled"]) == (True, False)
    assert compiled["digests"] == source["digests"]
    assert len(set(source["digests"].values())) == len(source["digests"]) > 10


@pytest.mark.parametrize("name", MODULES)
def test_no_module_does_what_mypyc_gets_wrong(name):
    module = import_module(f"treadle.{name}")
    assert module.__file__.endswith(".so")
    classes = [each for each in vars(module).values() if isinstance(each, ABCMeta)]
    abstract = [each for each in classes if each.__module__ == module.__name__]
    assert all(Protocol in each.__bases__ for each in abstract), "subclasses would share one isinstance cache"

    tree = ast.parse((ROOT / "control" / "treadle" / f"{name.replace('.', '/')}.py").read_text())
    tries = [node for node in ast.walk(tree) if isinstance(node, ast.Try)]
    handling = [
        node for each in tries for part in (*each.handlers, *each.finalbody) for node in ast.walk(part)
    ]
    pauses = [node.lineno for node in handling if isinstance(node, ast.Yield | ast.YieldFrom | ast.Await)]
    assert not pauses, "its exception would stay current while other code runs"
