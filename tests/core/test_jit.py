import os
import subprocess
import sys


def run_kernel(folder, cache):
    settings = os.environ | {"EPIMESA_CACHE_DIR": str(cache), "PYTHONDONTWRITEBYTECODE": "1"}
    code = "from mine.outer import outer; print(outer(), sum(outer.stats.cache_hits.values()))"
    return subprocess.check_output([sys.executable, "-c", code], cwd=folder, env=settings, text=True).split()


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
