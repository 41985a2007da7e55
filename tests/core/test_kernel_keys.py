"""A kernel is compiled again after any edit that can change its machine code, and an edit to a reader is not one."""

import ast
import importlib
import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numba
import pytest
from numba.core.dispatcher import Dispatcher

from epimesa.core.kernel_key import NoKeyError, key_of

ROOT = Path(__file__).parents[2]
READER = """
from enum import IntEnum
from typing import NamedTuple
import numpy as np

def read_size():
    return 10

def read_names():
    return "ab"

SIZE = read_size()
LIMIT = 20
FACTOR = 30
BITS = 40
SHIFT = 50
PAIR = (1, 2.5)
TABLE = np.array([60, 70])

class Kind(IntEnum):
    EXIT = 80

class Made(NamedTuple):
    low: int
    high: int

class Given(NamedTuple):
    first: int
    second: int
"""
PARTS = """
from numba import types
from numba.extending import intrinsic, overload
from epimesa.core.jit import inlined, rule
from mine.reader import BITS, FACTOR, SHIFT

@rule
def halved(number: float, by: int = 2):
    return number / by

@inlined
def part(number):
    return halved(number, 2) - 90

@intrinsic
def bits(_):
    return types.int64(), lambda context, *_: context.get_constant(types.int64, BITS)

def shifted(number):
    raise NotImplementedError

@overload(shifted)
def _shifted(number):
    return lambda number: number + SHIFT

def scaling(factor):
    @inlined
    def scaled(number):
        return number * factor
    return scaled

scaled = scaling(FACTOR)
"""
KERNELS = """
from epimesa.core.jit import kernel
from mine import reader
from mine.parts import bits, part, scaled, shifted
from mine.reader import PAIR, SIZE, TABLE, Kind, Made, read_names

@kernel
def advance(given):
    constants = SIZE + reader.LIMIT + PAIR[1] + TABLE[1] + Kind.EXIT + Made(1, 2).low + LATER
    return constants + part(given.first) + bits() + shifted(1) + scaled(1)

LATER = 100
"""
EDITS = {
    "a constant that a reader works out": ("return 10", "return 11"),
    "a constant of another module": ("LIMIT = 20", "LIMIT = 21"),
    "a constant's type": ("LIMIT = 20", "LIMIT = 20.0"),
    "a constant below the kernel": ("LATER = 100", "LATER = 101"),
    "a tuple": ("(1, 2.5)", "(1, 3.5)"),
    "an array": ("[60, 70]", "[60, 71]"),
    "an enumeration": ("EXIT = 80", "EXIT = 81"),
    "the fields of a tuple that it makes": ("low: int\n    high: int", "high: int\n    low: int"),
    "the fields of a tuple that it is given": ("first: int\n    second: int", "second: int\n    first: int"),
    "an inlined part": ("- 90", "+ 90"),
    "a rule that a part calls": ("number / by", "number * by"),
    "a rule's declared type": ("number: float", "number: int"),
    "a rule's default": ("int = 2", "int = 3"),
    "how a rule is compiled": ("@rule", "@inlined"),
    "a constant of an intrinsic": ("BITS = 40", "BITS = 41"),
    "a constant of an overload": ("SHIFT = 50", "SHIFT = 51"),
    "a closure's value": ("FACTOR = 30", "FACTOR = 31"),
}


@pytest.fixture
def key_after(write, tmp_path, monkeypatch):
    """Writes the small package above with one edit, imports it afresh, and gives its kernel's key."""
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)

    def key_after(old="", new=""):
        sources = {"__init__": "", "reader": READER, "parts": PARTS, "kernels": KERNELS}
        assert not old or "".join(sources.values()).count(old) == 1
        for name, source in sources.items():
            write(f"mine/{name}.py", source.replace(old, new))
        importlib.invalidate_caches()
        try:
            kernels = importlib.import_module("mine.kernels")
            return key_of(kernels.advance, [numba.typeof(kernels.reader.Given(1, 2))])
        finally:
            for name in ("mine", *(f"mine.{name}" for name in sources)):
                sys.modules.pop(name, None)

    return key_after


@pytest.mark.parametrize("edit", EDITS)
def test_an_edit_that_can_change_the_machine_code_changes_the_key(key_after, edit):
    assert key_after(*EDITS[edit]) != key_after()


def test_an_edit_to_an_imported_function_that_the_kernel_does_not_use_keeps_the_key(key_after):
    assert key_after('return "ab"', 'return "abc"') == key_after()


@pytest.mark.parametrize(
    "edit",
    [("BITS = 40", "BITS = object()"), ("def bits(_):", "def bits(_):\n    import mine.reader")],
    ids=["an unknown kind of value", "an import inside a function"],
)
def test_a_kernel_has_no_key_if_an_edit_could_go_unnoticed(key_after, edit):
    with pytest.raises(NoKeyError):
        key_after(*edit)


def keys_of_all_kernels():
    package = Path(importlib.import_module("epimesa").__file__).parent
    keys = {}
    for path in package.rglob("*.py"):
        if "epimesa.core.jit import" in path.read_text(encoding="utf-8"):
            module = importlib.import_module(".".join(path.relative_to(package.parent).with_suffix("").parts))
            for name, value in vars(module).items():
                if isinstance(value, Dispatcher):
                    keys[f"{module.__name__}.{name}"] = key_of(value)
    return keys


def edit_every_function(path):
    tree = ast.parse(path.read_text(encoding="utf-8"))
    for node in ast.walk(tree):
        if isinstance(node, ast.FunctionDef):
            node.body[-1:-1] = ast.parse("_edited = True").body
    path.write_text(ast.unparse(tree), encoding="utf-8")


def test_every_kernel_has_a_key_which_an_edit_to_the_file_readers_keeps(tmp_path):
    shutil.copytree(ROOT / "epimesa", tmp_path / "epimesa", ignore=shutil.ignore_patterns("__pycache__"))
    for path in (tmp_path / "epimesa/reading").rglob("*.py"):
        edit_every_function(path)
    edit_every_function(tmp_path / "epimesa/models/lattice/rules.py")  # which shows that the edited copy is used
    program = f"import json, runpy; print(json.dumps(runpy.run_path({__file__!r})['keys_of_all_kernels']()))"
    settings = os.environ | {"PYTHONPATH": str(tmp_path)}
    after = json.loads(subprocess.check_output([sys.executable, "-c", program], cwd=tmp_path, env=settings))
    before = keys_of_all_kernels()
    assert after.keys() == before.keys()
    assert {name.split(".")[2] for name in before if after[name] != before[name]} == {"lattice"}


def test_numba_is_extended_only_in_ways_that_the_key_follows():
    """The key would miss an edit to the body of an `overload_method`, for example."""
    used = set()
    for path in (ROOT / "epimesa").rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.module in ("numba.extending", "numba.core.extending"):
                used |= {alias.name for alias in node.names}
    assert used <= {"intrinsic", "_Intrinsic", "overload", "register_jitable"}
