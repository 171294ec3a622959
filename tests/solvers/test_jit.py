import subprocess
import sys
import tempfile
from pathlib import Path

from tracking.solvers import jit


def test_a_read_only_install_compiles_into_the_users_cache_or_else_into_memory(cache_dir, monkeypatch):
    writable, open_temporary = [cache_dir], tempfile.TemporaryFile

    def temporary_file(dir):
        if not any(Path(dir).is_relative_to(folder) for folder in writable):
            raise PermissionError
        return open_temporary(dir=dir)

    monkeypatch.setattr(tempfile, "TemporaryFile", temporary_file)
    assert Path(jit._compiled_folder.__wrapped__()).parent == cache_dir
    writable.clear()
    assert jit._compiled_folder.__wrapped__() is None


def test_other_packages_can_still_compile_code_that_has_no_module():
    script = (
        "import numba, tracking.solvers.jit\n"
        "def double(x): return 2 * x\n"
        "double.__module__ = None\n"
        "print(numba.njit(double)(4))"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "8"
