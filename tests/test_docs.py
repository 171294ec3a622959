"""The docs' examples do what the docs say, and what they name or link to exists.

Every `python` and `bash` block is run. A `text` block straight after one is its output, where spacing is free and `...`
stands for anything. Commands in other `text` blocks, and in the prose, are not run, but must name real flags.
The blocks of a page in `STORIES` are run in order, in one folder and on one book.
"""

import ast
import doctest
import inspect
import json
import re
import shlex
import shutil
from itertools import pairwise
from pathlib import Path
from pkgutil import resolve_name

import pandas as pd
import pytest
import typer

import tracking
from tracking.cli.app import app, main
from tracking.portfolio.methods import METHODS, Method

ROOT = Path(__file__).parents[1]
PAGES = {
    path.relative_to(ROOT).as_posix(): path.read_text("utf-8")
    for pattern in ("*.md", "docs/*.md", "data/*.md")
    for path in sorted(ROOT.glob(pattern))
}
PROGRAM = typer.main.get_command(app)
BOOK = PROGRAM.commands["book"]
STORIES = ("docs/first-year.md",)
FENCE = re.compile(r"^```(\w*)\n(.*?)^```", re.S | re.M)
COMMAND = re.compile(r"(tracking|python|uv|pip)( |$)")
WRITERS = {"save", "to_csv", "to_ibkr", "report", "write_html"}  # their text arguments are paths, as is any `out`
CODE_FOLDERS = ("tracking", "tests", "scripts", "bootstrap", "benchmarks")


def examples(language):
    for page, text in PAGES.items():
        for block in FENCE.finditer(text):
            after = FENCE.match(text[block.end() :].lstrip())
            shown = after[2] if after and after[1] == "text" and not COMMAND.match(after[2]) else "..."
            if block[1] == language:
                yield pytest.param(block[2], shown, id=page)


def spans(text):
    """What the prose puts in backticks."""
    return [" ".join(span.split()) for span in re.findall(r"`([^`]+)`", FENCE.sub("", text))]


def rows(text, heading=""):
    """The cells of each row, in the tables whose header has `heading`."""
    for header, body in re.findall(r"^(\|.*)\n\|[-|: ]+\n((?:\|.*\n)+)", text, re.M):
        if heading in header:
            yield from ([cell.strip() for cell in line.strip("|").split("|")] for line in body.splitlines())


def promised(heading, name):
    """What is in backticks in the last cell of the row for `name`, in such a table on any page."""
    found = [row for text in PAGES.values() for row in rows(text, heading) if row[0] == f"`{name}`"]
    return [span for row in found for span in spans(row[-1])]


def flags_of(command):
    return {"--help"} | {name for flag in command.params for name in (*flag.opts, *flag.secondary_opts)}


def assert_written(path):
    """It is there, it is what its name says, and a table has the columns that the docs list for it."""
    assert path.exists(), f"{path} was not written"
    if path.is_dir():
        assert any(path.iterdir()), f"{path} is empty"
        for each in path.iterdir():
            assert_written(each)
    elif path.suffix == ".json":
        assert json.loads(path.read_text("utf-8"))
    elif path.suffix == ".html":
        assert path.read_text("utf-8").rstrip().endswith("</html>")
    elif path.suffix == ".csv":
        table = pd.read_csv(path)
        for columns in promised("Columns", path.name)[:1]:
            if "period" not in table:  # a backtest has a weights.csv of its own
                listed = columns.split(",")
                assert len(table) and [name for name in table if name in listed] == listed, f"{path} has other columns"


def assert_printed(out, shown):
    assert not re.search(r" object at 0x|\bnan%|^None$", out, re.M)
    options = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
    assert doctest.OutputChecker().check_output(shown, out, options), f"The docs show\n{shown}\nbut it prints\n{out}"


def assert_obeys(weights, n_stocks, max_weight, exclude, warnings=()):
    """A holding that cannot be sold may break a limit, if a warning names it."""
    assert weights.sum() == pytest.approx(1) and 0 < len(weights) <= n_stocks
    breaking = weights[(weights > (max_weight or 1) + 1e-9) | weights.index.isin(exclude or ())]
    assert [ticker for ticker in breaking.index if ticker not in " ".join(warnings)] == []


def paths_written_by(code):
    for call in ast.walk(ast.parse(code)):
        if isinstance(call, ast.Call):
            given = [keyword.value for keyword in call.keywords if keyword.arg in ("out", "path", "folder")]
            given += call.args if getattr(call.func, "attr", None) in WRITERS else []
            yield from (Path(each.value) for each in given if isinstance(getattr(each, "value", None), str))


@pytest.fixture
def _in_a_scratch_clone(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "data", tmp_path / "data")
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def built(monkeypatch):
    """The arguments and the result of each call to `tracking.build`."""
    calls, build = [], tracking.build

    def recording(*arguments, **options):
        bound = inspect.signature(build).bind(*arguments, **options)
        bound.apply_defaults()
        calls.append((bound.arguments, build(*arguments, **options)))
        return calls[-1][1]

    monkeypatch.setattr(tracking, "build", recording)
    return calls


@pytest.mark.usefixtures("_in_a_scratch_clone")
@pytest.mark.parametrize(("code", "shown"), list(examples("python")))
def test_a_python_example_does_what_it_says(code, shown, capsys, small, built, monkeypatch):
    exec(code, names := {})
    out, paths = capsys.readouterr().out, list(paths_written_by(code))
    assert_printed(out, shown)
    assert out.strip() or "print(" not in code
    for path in paths:
        assert_written(path)
    for asked, portfolio in built:
        limits = asked["constraints"] or tracking.Constraints()
        if not (asked["taxes"] or asked["target_te"]):
            assert_obeys(portfolio.weights, asked["n_stocks"], limits.max_weight, limits.exclude, portfolio.warnings)

    # An example that only defines a function shows how to add a method.
    if not (out or paths):
        (name,) = re.findall(r"^def (\w+)", code, re.M)
        monkeypatch.setattr(tracking, name, names[name], raising=False)
        monkeypatch.setitem(METHODS, name, Method(name, f"tracking:{name}"))
        result = tracking.backtest(small, name, traded=True, constraints=tracking.Constraints(sector_band=0.03))
        assert result.periods["n_stocks"].between(1, 20).all() and 0 < result.summary.loc[name, "test_te"] < 0.2


@pytest.mark.usefixtures("_in_a_scratch_clone")
@pytest.mark.parametrize(("code", "shown"), [each for each in examples("bash") if each.id not in STORIES])
def test_the_commands_do_what_they_say(code, shown, capsys):
    assert_commands_print(code, shown, capsys)


@pytest.mark.usefixtures("_in_a_scratch_clone")
@pytest.mark.parametrize("page", STORIES)
def test_a_guide_can_be_followed_from_start_to_end(page, capsys):
    steps = [each.values for each in examples("bash") if each.id == page]
    assert steps
    for code, shown in steps:
        assert_commands_print(code, shown, capsys)


def assert_commands_print(code, shown, capsys):
    printed = ""
    for line in code.replace("\\\n", " ").splitlines():
        program, command, *arguments = shlex.split(line, comments=True)
        assert program == "tracking"
        with pytest.raises(SystemExit, match=r"^0$"):
            main([command, *arguments])
        out = capsys.readouterr().out
        assert re.search(r"\w" if command == "book" else r"\d", out), f"{line} shows no result"
        printed += out

        flags = dict(pairwise(arguments))
        for flag in flags.keys() & {"--out", "--save-rules"}:
            assert_written(Path(flags[flag]))
        if "--out" in flags and (folder := Path(flags["--out"])).is_dir():
            assert_holds_what_was_asked_for(folder, command, flags)
    assert_printed(printed, shown)


def assert_holds_what_was_asked_for(folder, command, flags):
    names = promised("`--out` writes", command)
    if command == "build" and not flags.keys() & {"--holdings", "--amount", "--deposit"}:
        names = [name for name in names if not re.search("orders|basket", name)]
    for name in names:
        assert_written(folder / name)

    if command == "backtest":
        result = tracking.Backtest.open(folder)
        assert "--methods" not in flags or list(result.summary.index) == flags["--methods"].split(",")
        assert "--stocks" not in flags or result.periods["n_stocks"].max() == int(flags["--stocks"])
    if command == "build" and not flags.keys() & {"--rules", "--target-te", "--max-gains"}:
        weights = pd.read_csv(folder / "weights.csv", index_col="ticker")["weight"]
        limits = float(flags.get("--max-weight", 1)), flags.get("--exclude", "").split(",")
        assert_obeys(weights, int(flags.get("--stocks", 20)), *limits)


def test_the_examples_and_the_tables_of_files_are_found():
    """Or a change of style in the docs would turn the checks above off."""
    assert list(examples("python")) and list(examples("bash"))
    assert promised("`--out` writes", "build") and promised("Columns", "orders.csv")


@pytest.mark.parametrize("page", PAGES)
def test_the_commands_and_flags_that_are_named_exist(page):
    lines = [line for _, code in FENCE.findall(PAGES[page]) for line in code.splitlines()]
    any_flag = flags_of(PROGRAM).union(*map(flags_of, [*PROGRAM.commands.values(), *BOOK.commands.values()]))
    benchmarks = (ROOT / "benchmarks" / "__main__.py").read_text("utf-8")
    for text in [*lines, *spans(PAGES[page])]:
        text = text.partition(" #")[0].replace("python app.py", "tracking dashboard")
        flags = set(re.findall(r"(?<!\S)--[a-z][\w-]*", text))
        if command := re.match(r"tracking book ([a-z]+)", text):
            assert command[1] in BOOK.commands, text
            assert flags <= flags_of(BOOK.commands[command[1]]), text
        elif command := re.match(r"tracking ([a-z]+)", text):
            assert command[1] in PROGRAM.commands, text
            assert flags <= flags_of(PROGRAM.commands[command[1]]), text
        elif text.startswith(("--", "tracking --")):
            assert flags <= any_flag, text
        elif names := re.search(r"-m benchmarks ([a-z_ ]+)", text):
            assert all(re.search(rf"\.{name}\b", benchmarks) for name in names[1].split()), text


@pytest.mark.parametrize("page", PAGES)
def test_the_functions_and_arguments_that_are_named_exist(page):
    """A call that opens a row of a table of functions is a signature, so its values are the defaults."""
    signatures = [span for row in rows(PAGES[page], "| Function |") for span in spans(row[0])[:1]]
    for span in spans(PAGES[page]):
        if dotted := re.match(r"tracking(\.\w+)+", span):
            resolve_name(dotted[0])
        call = re.fullmatch(r"(?:tracking\.)?(\w+)\((.*)\)", span)
        assert span not in signatures or call[1] in tracking.__all__, span
        if not call or call[1] not in tracking.__all__:
            continue
        known = inspect.signature(getattr(tracking, call[1])).parameters
        written = call[2].replace("*, ", "").replace(", ...", "")
        for argument in ast.parse(f"[{written.replace('=', '==')}]", mode="eval").body.elts:
            if isinstance(argument, ast.Compare):
                assert argument.left.id in known, span
                if span in signatures:
                    assert known[argument.left.id].default == ast.literal_eval(argument.comparators[0]), span
            elif span in signatures and isinstance(argument, ast.Name):
                assert argument.id in known, span


@pytest.fixture(scope="module")
def sources():
    return [ROOT / "app.py", *(path for folder in CODE_FOLDERS for path in (ROOT / folder).rglob("*.py"))]


@pytest.mark.parametrize("page", PAGES)
def test_the_source_files_and_variables_that_are_named_exist(page, sources):
    for name in re.findall(r"(?<![\w/.*-])[\w/]+\.py\b", " ".join(spans(PAGES[page]))):
        assert any(path.as_posix().endswith(f"/{name}") for path in sources), name
    for name in set(re.findall(r"\bTRACKING_[A-Z_]+", PAGES[page])):
        assert any(f'"{name}"' in path.read_text("utf-8") for path in sources), name


def test_the_readmes_figures_on_real_data(sp500):
    summary = tracking.backtest(sp500, ["msp", "msp-steady"], traded=True).summary
    table = list(rows(PAGES["README.md"], "Tracking error"))
    for method, figures in summary.iterrows():
        (row,) = [row for row in table if row[0].partition(",")[0] == METHODS[method].label]
        for cell, figure in zip(row[1:], figures[["test_te", "turnover"]], strict=False):
            shown = cell.partition("%")[0]
            assert shown == f"{100 * figure:.{len(shown.partition('.')[2])}f}", row


@pytest.mark.parametrize("page", PAGES)
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", PAGES[page]):
        target = (ROOT / page).parent / file if file else ROOT / page
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]
