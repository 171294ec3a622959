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
