"""`app.py` and `scripts/test.py` in a tiny copy of the project, whose packages pip finds in a local folder."""

import os
import shutil
import subprocess
import sys
import zipfile
from importlib import metadata
from pathlib import Path

import packaging
import pytest

from bootstrap import environment, installed, project

ROOT = Path(__file__).parents[1]
PYPROJECT = """
[build-system]
requires = []
build-backend = "backend"
backend-path = ["."]

[project]
name = "tiny"
version = "1"
requires-python = "{pythons}"
dependencies = ["packaging", "{requirement}"]

[tool.bootstrap]
intel-mac-python = "{pythons}"
"""
BACKEND = """
import shutil

def build_editable(folder, *settings, **more):
    shutil.copy("tiny-1-py3-none-any.whl", folder)
    return "tiny-1-py3-none-any.whl"
"""
PROGRAM = """
import sys, leaf

def main(flags):
    print(leaf.VERSION, flags, sys.prefix)
    sys.exit(7)
"""


def write_wheel(folder, name, version, files):
    about = f"{name}-{version}.dist-info"
    files = files | {
        f"{about}/METADATA": f"Metadata-Version: 2.1\nName: {name}\nVersion: {version}\n",
        f"{about}/WHEEL": "Wheel-Version: 1.0\nRoot-Is-Purelib: true\nTag: py3-none-any\n",
    }
    with zipfile.ZipFile(folder / f"{name}-{version}-py3-none-any.whl", "w") as wheel:
        for path, text in files.items():
            wheel.writestr(path, text)
        wheel.writestr(f"{about}/RECORD", "".join(f"{path},,\n" for path in [*files, f"{about}/RECORD"]))


def ask_for(clone, requirement, pythons=">=3.11,<3.99"):
    (clone / "pyproject.toml").write_text(PYPROJECT.format(requirement=requirement, pythons=pythons), "utf-8")


def start(clone, *flags):
    variables = {name: value for name, value in os.environ.items() if not name.startswith("PIP_")}
    variables |= {"PIP_CONFIG_FILE": os.devnull, "PIP_NO_INDEX": "1", "PIP_NO_CACHE_DIR": "1"}
    variables["PIP_FIND_LINKS"] = (clone.parent / "wheels").as_uri()
    command = [sys.executable, clone / "app.py", *flags]
    return subprocess.run(command, cwd=clone.parent, env=variables, capture_output=True, text=True)


@pytest.fixture
def clone(tmp_path):
    clone = tmp_path / "my clone"
    shutil.copytree(ROOT / "bootstrap", clone / "bootstrap")
    shutil.copy(ROOT / "app.py", clone)
    (clone / "tracking" / "cli").mkdir(parents=True)
    (clone / "tracking" / "__init__.py").touch()
    (clone / "tracking" / "cli" / "app.py").write_text(PROGRAM, "utf-8")
    (clone / "backend.py").write_text(BACKEND, "utf-8")
    write_wheel(clone, "tiny", 1, {"tiny.pth": str(clone)})
    ask_for(clone, "leaf==1")

    wheels = tmp_path / "wheels"
    wheels.mkdir()
    for version in (1, 2):
        write_wheel(wheels, "leaf", version, {"leaf.py": f"VERSION = {version}"})
    sources = Path(packaging.__file__).parent.glob("*.py")
    files = {f"packaging/{path.name}": path.read_text("utf-8") for path in sources}
    write_wheel(wheels, "packaging", packaging.__version__, files)
    return clone


def test_it_replaces_an_unfinished_setup_then_follows_pyproject_and_starts_offline(clone):
    (clone / ".venv").mkdir()
    for name in ("unfinished", "pyvenv.cfg", "leftover"):
        (clone / ".venv" / name).touch()
    first = start(clone, "--data", "my prices.csv")
    assert "Setting up the dashboard" in first.stderr
    assert first.stdout.strip() == f"1 ['dashboard', '--data', 'my prices.csv'] {clone / '.venv'}"
    assert first.returncode == 7
    assert not (clone / ".venv" / "leftover").exists()

    ask_for(clone, "leaf==2")
    assert start(clone).stdout.startswith("2 ")

    shutil.rmtree(clone.parent / "wheels")
    ask_for(clone, "leaf==1")
    offline = start(clone)
    assert offline.returncode == 1
    assert "pip could not install" in offline.stderr

    ask_for(clone, "leaf==2")
    again = start(clone)
    assert (again.returncode, again.stderr) == (7, "")


def test_a_python_that_has_everything_is_used_as_it_is(clone):
    ask_for(clone, "pandas")
    (clone / "leaf.py").write_text("VERSION = 0", "utf-8")
    assert start(clone).stdout.strip() == f"0 ['dashboard'] {sys.prefix}"
    assert not (clone / ".venv").exists()


def test_an_unsuitable_python_is_told_which_to_install(clone):
    ask_for(clone, "leaf", pythons=">=3.97,<3.99")
    refused = start(clone)
    assert refused.returncode == 1
    assert "needs 3.97 to 3.98. Install Python 3.98" in refused.stderr


def test_missing_files_versions_and_extras_are_noticed(tmp_path, monkeypatch):
    write_wheel(tmp_path, "leaf", 1, {"leaf.py": ""})
    shutil.unpack_archive(tmp_path / "leaf-1-py3-none-any.whl", tmp_path, "zip")
    with (tmp_path / "leaf-1.dist-info" / "METADATA").open("a", encoding="utf-8") as file:
        file.write("Requires-Dist: absent; extra == 'more'\n")
    monkeypatch.syspath_prepend(tmp_path)

    assert installed.has_all(["leaf>=1", "absent; python_version < '3'"])
    assert not installed.has_all(["leaf>=2"])
    assert not installed.has_all(["leaf[more]"])
    (tmp_path / "leaf.py").unlink()
    assert metadata.version("leaf") == "1"
    assert not installed.has_all(["leaf"])


def test_intel_macs_accept_no_python_that_the_project_does_not():
    assert {(3, 11)} <= set(project.accepted_pythons(intel_mac=True)) <= set(project.accepted_pythons(intel_mac=False))


def test_the_test_command_passes_on_flags_and_the_exit_code_from_any_folder(tmp_path):
    shutil.copytree(ROOT / "bootstrap", tmp_path / "bootstrap")
    shutil.copytree(ROOT / "scripts", tmp_path / "scripts")
    ask_for(tmp_path, "pytest-xdist")
    with (tmp_path / "pyproject.toml").open("a", encoding="utf-8") as file:
        file.write("[dependency-groups]\ndev = []\n")
    (tmp_path / "test_two.py").write_text("def test_good(): pass\ndef test_bad(): assert False\n", "utf-8")

    command = [sys.executable, "test.py", "-n", "0", "-k", "bad"]
    run = subprocess.run(command, cwd=tmp_path / "scripts", capture_output=True, text=True)
    assert run.returncode == 1
    assert "1 failed, 1 deselected" in run.stdout


@pytest.fixture
def packages(tmp_path, monkeypatch):
    """The folder of packages of a `.venv` as Windows lays it out."""
    monkeypatch.setattr(environment, "VENV", tmp_path)
    monkeypatch.setattr(environment, "UNFINISHED", tmp_path / "unfinished")
    (tmp_path / "Lib" / "site-packages" / "leaf").mkdir(parents=True)
    return tmp_path / "Lib" / "site-packages"


@pytest.mark.parametrize("had_begun", [True, False])
def test_a_pip_that_windows_kills_leaves_the_setup_unfinished_if_it_had_begun_to_write(
    packages, monkeypatch, had_begun
):
    work = f"os.mkdir({str(packages / 'half')!r})" if had_begun else "pass"
    monkeypatch.setattr(environment, "_find_pip", lambda _: [sys.executable, "-c", f"import os; {work}; os._exit(1)"])
    monkeypatch.setattr(sys, "stderr", sys.__stderr__)
    with pytest.raises(SystemExit, match="could not install"):
        environment._install([])
    assert environment.UNFINISHED.exists() == had_begun


def test_windows_does_not_clear_the_environment_that_it_runs_from(packages, monkeypatch):
    monkeypatch.setattr(sys, "prefix", str(environment.VENV))
    monkeypatch.setattr(sys, "platform", "win32")
    with pytest.raises(SystemExit, match="Delete that folder"):
        environment._create()
    assert (packages / "leaf").exists()
