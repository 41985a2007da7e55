import os
import shutil
import subprocess
import sys

import pytest

from epimesa.core.draws import key_for, uniform


def run_kernel(folder, cache, **options):
    settings = os.environ | {"EPIMESA_CACHE_DIR": str(cache), "PYTHONDONTWRITEBYTECODE": "1"}
    code = "from mine.outer import outer; print(outer(), sum(outer.stats.cache_hits.values()))"
    return subprocess.check_output([sys.executable, "-c", code], cwd=folder, env=settings, text=True, **options).split()


def test_a_cached_kernel_follows_an_edit_in_another_file_and_runs_with_no_cache(write, tmp_path):
    inner = "from epimesa.core.jit import rule\n@rule\ndef inner():\n    return {}\n"
    outer = (
        "from epimesa.core.jit import kernel\nfrom mine.inner import inner\n@kernel\ndef outer():\n    return inner()\n"
    )
    write("mine/__init__.py", "")
    write("mine/outer.py", outer)
    write("mine/inner.py", inner.format(1))
    assert run_kernel(tmp_path, tmp_path / "cache") == ["1", "0"]
    assert run_kernel(tmp_path, tmp_path / "cache") == ["1", "1"]
    write("mine/inner.py", inner.format(2))
    assert run_kernel(tmp_path, tmp_path / "cache") == ["2", "0"]
    assert run_kernel(tmp_path, write("a-file", "") / "cache") == ["2", "0"]
    assert not list((tmp_path / "mine").rglob("*.nbi"))


def test_a_cached_kernel_outlasts_an_edit_to_a_reader_unless_that_changes_its_constant(write, tmp_path):
    write("mine/__init__.py", "")
    write(
        "mine/outer.py",
        "from epimesa.core.jit import kernel\nfrom mine.reader import SIZE\n@kernel\ndef outer():\n    return SIZE\n",
    )
    for reader, printed in [
        ("SIZE = 1", ["1", "0"]),
        ("SIZE = len('a')", ["1", "1"]),
        ("SIZE = len('ab')", ["2", "0"]),
    ]:
        write("mine/reader.py", reader)
        assert run_kernel(tmp_path, tmp_path / "cache") == printed


@pytest.fixture
def one_kernel(write):
    write("mine/__init__.py", "")
    write("mine/outer.py", "from epimesa.core.jit import kernel\n@kernel\ndef outer():\n    return 0x12345678\n")
    return str(0x12345678)


@pytest.mark.parametrize(
    ("files", "damage"),
    [
        ("*.nbi", lambda content: content[:30]),
        ("*.nbc", lambda content: b""),
        ("*.nbc", lambda content: content.replace(bytes.fromhex("78563412"), bytes.fromhex("78563413"))),
    ],
    ids=["cut index", "empty code", "altered code"],
)
def test_a_damaged_cache_is_compiled_again_and_mended(one_kernel, tmp_path, files, damage):
    run_kernel(tmp_path, tmp_path / "cache")
    (path,) = (tmp_path / "cache").rglob(files)
    path.write_bytes(damage(path.read_bytes()))
    assert run_kernel(tmp_path, tmp_path / "cache") == [one_kernel, "0"]
    assert run_kernel(tmp_path, tmp_path / "cache") == [one_kernel, "1"]


@pytest.mark.skipif(os.name != "posix", reason="needs resource limits")
def test_a_cache_that_cannot_be_written_is_done_without(one_kernel, tmp_path):
    import resource

    def full_disk():
        resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100))

    assert run_kernel(tmp_path, tmp_path / "cache", preexec_fn=full_disk) == [one_kernel, "0"]
    (folder,) = (tmp_path / "cache").iterdir()
    shutil.rmtree(folder)
    folder.touch()
    assert run_kernel(tmp_path, tmp_path / "cache") == [one_kernel, "0"]
    assert not list((tmp_path / "mine").rglob("*.nbi"))


def test_kernels_are_compiled_even_where_numbas_compiling_is_switched_off(tmp_path):
    code = """
import numba
from epimesa.core.draws import key_for, uniform
print(uniform(key_for(1, 0), 2, 3, 4), hasattr(numba.njit(lambda: 1), "py_func"))
"""
    settings = os.environ | {"EPIMESA_CACHE_DIR": str(tmp_path), "NUMBA_DISABLE_JIT": "1"}
    printed = subprocess.check_output([sys.executable, "-c", code], env=settings, text=True)
    assert printed.split() == [str(uniform(key_for(1, 0), 2, 3, 4)), "False"]
