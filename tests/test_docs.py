"""The docs' Python examples and `tracking` commands run, and their links lead somewhere."""

import re
import shlex
import shutil
from pathlib import Path

import pytest

import tracking
from tracking.cli.app import main
from tracking.portfolio.methods import METHODS, Method

ROOT = Path(__file__).parents[1]
PAGES = {
    path.relative_to(ROOT).as_posix(): path.read_text("utf-8")
    for pattern in ("*.md", "docs/*.md", "data/*.md")
    for path in sorted(ROOT.glob(pattern))
}


def blocks(language):
    return [
        (page, code) for page, text in PAGES.items() for code in re.findall(rf"```{language}\n(.*?)```", text, re.S)
    ]


@pytest.fixture(autouse=True)
def _in_a_scratch_clone(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "data", tmp_path / "data")
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("code", [pytest.param(code, id=page) for page, code in blocks("python")])
def test_a_python_example_gives_something(code, tmp_path, capsys, small, monkeypatch):
    exec(code, names := {})
    if "calmest" in names:
        monkeypatch.setattr(tracking, "calmest", names["calmest"], raising=False)
        monkeypatch.setitem(METHODS, "calmest", Method("Calmest", "tracking:calmest"))
        print(tracking.backtest(small, "calmest", traded=True, constraints=tracking.Constraints(sector_band=0.03)))
    assert capsys.readouterr().out or {path.name for path in tmp_path.iterdir()} - {"data", "cache"}


@pytest.mark.parametrize("code", [pytest.param(code, id=page) for page, code in blocks("bash")])
def test_the_commands_succeed(code):
    for line in code.splitlines():
        command, *arguments = shlex.split(line, comments=True)
        assert command == "tracking"
        with pytest.raises(SystemExit, match=r"^0$"):
            main(arguments)


@pytest.mark.parametrize("page", PAGES)
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", PAGES[page]):
        target = (ROOT / page).parent / file if file else ROOT / page
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]
