"""The key under which a kernel is cached: a hash of everything that Numba makes its machine code from.

That is the kernel's bytecode, the functions that it calls, the values of the constants that any of them name, and the
types of its arguments. It does not matter what their modules import. So an edit to a file reader compiles nothing
again, unless it changes a constant that a kernel uses.
"""

import dis
import hashlib
import sys
from collections import defaultdict
from collections.abc import Iterable, Iterator
from enum import Enum
from functools import cache
from pathlib import Path
from types import BuiltinFunctionType, CodeType, FunctionType, ModuleType

import llvmlite
import numba
import numpy as np
from numba.core.dispatcher import Dispatcher
from numba.core.extending import _Intrinsic
from numba.core.typing.templates import FunctionTemplate, builtin_registry

# The key holds the versions of these, so their functions and classes need only be named.
_LIBRARIES = {"llvmlite", "numba", "numpy", *sys.stdlib_module_names}
_VERSIONS = (sys.version, llvmlite.__version__, numba.__version__, np.__version__)
# These modules decide how a kernel is compiled and stored.
_OWN_SOURCE = b"".join(Path(__file__).with_name(name).read_bytes() for name in ("jit.py", "kernel_cache.py"))
# The text of one of these says all that there is to say about it.
_PLAIN_TYPES = {type(None), type(...), bool, int, float, complex, str, bytes, range, slice}


class NoKeyError(Exception):
    """A kernel uses something whose changes could not be noticed, so it must not be cached."""


def key_of(kernel: Dispatcher, argument_types: Iterable[numba.types.Type] = ()) -> str:
    key = _Key()
    key.add((_VERSIONS, _OWN_SOURCE, kernel, *argument_types))
    return key.digest.hexdigest()[:20]


class _Key:
    def __init__(self) -> None:
        self.digest = hashlib.sha256()
        self.functions: dict[FunctionType, int] = {}  # those added so far, numbered
        # These say how Numba is to compile each Python function.
        self.overloads: dict[FunctionType, list[type[FunctionTemplate]]] = defaultdict(list)
        for function, numba_type in builtin_registry.globals:
            if type(function) is FunctionType:
                self.overloads[function] += getattr(numba_type, "templates", ())

    def write(self, *parts: object) -> None:
        self.digest.update(repr(parts).encode())

    def add(self, value: object) -> None:
        if _is_plain(value):
            self.write(value)
        elif isinstance(value, np.ndarray | np.generic):
            self.add((type(value), value.dtype, value.shape, value.strides, value.tobytes()))
        elif isinstance(value, np.dtype | np.ufunc):
            self.write(value)
        elif isinstance(value, Enum):
            self.add((type(value), value.name))
        elif isinstance(value, tuple | list):
            self.add_class(type(value))
            self.write(len(value))
            for item in value:
                self.add(item)
        elif isinstance(value, dict):
            self.add(list(value.items()))
        elif isinstance(value, set | frozenset):
            self.add(sorted(value, key=repr))
        elif isinstance(value, type):
            self.add_class(value)
        elif isinstance(value, numba.types.Type):
            self.add_numba_type(value)
        elif isinstance(value, CodeType):
            self.add_code(value)
        elif isinstance(value, Dispatcher):
            annotations = repr(value.py_func.__annotations__)  # which give a rule its types
            self.add(("compiled", value.targetoptions, value.locals, annotations, value.py_func))
        elif isinstance(value, _Intrinsic):
            self.add(("intrinsic", value._defn))
        elif isinstance(value, FunctionType | BuiltinFunctionType) and _is_library(value.__module__):
            self.write(value.__module__, value.__qualname__)
        elif isinstance(value, FunctionType):
            self.add_function(value)
        else:
            raise NoKeyError(f"A kernel uses {value!r}.")

    def add_class(self, kind: type) -> None:
        self.write(kind.__module__, kind.__qualname__)
        if issubclass(kind, Enum):
            self.add({name: member.value for name, member in kind.__members__.items()})
        elif hasattr(kind, "_fields"):
            self.add((kind._fields, getattr(kind, "_field_defaults", None)))
        elif not issubclass(kind, BaseException) and not _is_library(kind.__module__):
            raise NoKeyError(f"A kernel uses {kind!r}.")

    def add_numba_type(self, kind: numba.types.Type) -> None:
        """Its name leaves out the names of a named tuple's fields and the values of an enumeration."""
        self.write(kind.name)
        self.add(getattr(kind, "instance_class", None))
        if isinstance(kind, numba.types.BaseTuple):
            self.add(list(kind))

    def add_code(self, code: CodeType) -> None:
        self.write(code.co_argcount, code.co_kwonlyargcount, code.co_flags)
        self.write(code.co_names, code.co_varnames, code.co_freevars)
        self.add((code.co_code, code.co_exceptiontable, code.co_consts))

    def add_function(self, function: FunctionType) -> None:
        if function in self.functions:
            self.write("function", self.functions[function])
            return
        self.functions[function] = len(self.functions)
        self.write(function.__module__, function.__qualname__)
        code = function.__code__
        self.add((code, function.__defaults__, function.__kwdefaults__))
        variables = dict(function.__globals__)
        for name, cell in zip(code.co_freevars, function.__closure__ or (), strict=True):
            variables[name] = cell.cell_contents
        for first, *attributes in _names_read(code):
            if first in variables:  # or it is built in
                self.write(first, *attributes)
                self.add_variable(variables[first], attributes)
        for overload in self.overloads[function]:
            if not hasattr(overload, "_overload_func"):
                raise NoKeyError(f"A kernel uses {function!r}, whose machine code is defined elsewhere.")
            self.add((overload._overload_func, overload._jit_options))

    def add_variable(self, value: object, attributes: list[str]) -> None:
        """Of a module, only what is read from it counts."""
        if isinstance(value, ModuleType) and _is_library(value.__name__):
            self.write(value.__name__)
        elif isinstance(value, ModuleType) and attributes:
            self.add_variable(getattr(value, attributes[0], None), attributes[1:])
        else:
            self.add(value)


def _is_plain(value: object) -> bool:
    return type(value) in _PLAIN_TYPES or (type(value) is tuple and all(map(_is_plain, value)))


def _is_library(module: str | None) -> bool:
    return (module or "").partition(".")[0] in _LIBRARIES


@cache
def _names_read(code: CodeType) -> list[tuple[str, ...]]:
    """Each variable that the code reads from outside itself, followed by its attributes, as in `rules.wait`."""
    names: list[list[str]] = []
    for inner in _with_inner_functions(code):
        name: list[str] = []
        for instruction in dis.get_instructions(inner):
            if instruction.opname in ("LOAD_GLOBAL", "LOAD_DEREF"):
                name = [instruction.argval]
                names.append(name)
            elif instruction.opname in ("LOAD_ATTR", "LOAD_METHOD"):
                name.append(instruction.argval)
            elif instruction.opname == "IMPORT_NAME" and not _is_library(instruction.argval):
                raise NoKeyError(f"{code.co_name} imports {instruction.argval} as it runs.")
            elif instruction.opname != "EXTENDED_ARG":
                name = []
    return sorted(set(map(tuple, names)))


def _with_inner_functions(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _with_inner_functions(constant)
