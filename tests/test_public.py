"""The public names, signatures and flags are promises. A line of the fixture may be added, but never changed."""

import dataclasses
import inspect
import subprocess
import sys
from pathlib import Path
from pkgutil import resolve_name

import pytest
import typer

import tracking
from tracking.cli.app import app
from tracking.portfolio.methods import METHODS

PINNED = Path(__file__).parent / "fixtures" / "public.txt"


def arguments(name, function):
    for place, each in enumerate(inspect.signature(function).parameters.values()):
        if not each.name.startswith("_") and each.name not in ("self", "cls"):
            where = "keyword" if each.kind == each.KEYWORD_ONLY else place
            # A bare object stands for "not given", and its address differs from run to run.
            default = "<not given>" if type(each.default) is object else repr(each.default)
            yield f"{name}: {each.name} ({where})" + ("" if each.default is each.empty else f" = {default}")


def surface():
    for name in tracking.__all__:
        yield name
        thing = getattr(tracking, name)
        if name in ("Market", "Backtest", "Portfolio", "Orders"):  # results, which users read and do not construct
            yield from (f"{name}.{each.name}" for each in dataclasses.fields(thing) if not each.name.startswith("_"))
        else:
            yield from arguments(name, thing)
        own = [base for base in getattr(thing, "__mro__", ()) if base.__module__.startswith("tracking")]
        for member in sorted({member for base in own for member in vars(base) if not member.startswith(("_", "set_"))}):
            yield f"{name}.{member}"
            if callable(value := getattr(thing, member)):
                yield from arguments(f"{name}.{member}", value)
    yield from (f"method {name}" for name in METHODS)
    yield from flags("tracking", typer.main.get_command(app))


def flags(words, group):
    for name, command in getattr(group, "commands", {}).items():
        for flag in command.params:
            yield from (f"{words} {name} {each} = {flag.default!r}" for each in (*flag.opts, *flag.secondary_opts))
        yield from flags(f"{words} {name}", command)


def test_the_public_interface_is_the_pinned_one():
    assert sorted(set(surface())) == PINNED.read_text("utf-8").splitlines()


def test_help_loads_no_heavy_library():
    script = "import sys, tracking.cli.app; print({'numpy', 'pandas', 'sklearn', 'numba', 'dash'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "set()"


def test_a_type_checker_rejects_a_misspelt_name(tmp_path):
    script = "import tracking\ntracking.backtest\ntracking.bcktest"
    command = [sys.executable, "-m", "mypy", "--follow-imports=skip", f"--cache-dir={tmp_path}", "--config-file="]
    (tmp_path / "use.py").write_text(script, "utf-8")
    files = [tmp_path / "use.py", Path(tracking.__file__).with_suffix(".pyi")]
    said = subprocess.run([*command, *files], cwd=tmp_path, capture_output=True, text=True, check=False).stdout
    assert 'use.py:3: error: Module has no attribute "bcktest"' in said and "use.py:2" not in said


@pytest.mark.parametrize(
    "name",
    [
        "data.market:Market",
        "data.market:Finding",
        "data.market:Fund",
        "portfolio.constraints:Constraints",
        "engine.result:Backtest",
        "estimators.msp:MSP",
    ],
)
def test_classes_are_where_old_pickles_look_for_them(name):
    assert resolve_name(f"tracking.{name}").__name__ == name.partition(":")[2]


if __name__ == "__main__":
    PINNED.write_text("".join(f"{line}\n" for line in sorted(set(surface()))), "utf-8")
