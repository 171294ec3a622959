"""The study command."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from tracking.cli.flags import Jobs, Out, numbers
from tracking.cli.output import show, show_table, tell
from tracking.common import InputError, require_whole
from tracking.studies.catalogue import STUDIES

_NAMES = ", ".join(STUDIES)


def study(
    names: Annotated[list[str] | None, Argument(help=f"Any of {_NAMES}. By default, all.", show_default=False)] = None,
    runs: Annotated[int, Option(help="Samples for each setting.", metavar="N")] = 100,
    seed: Annotated[int, Option(help="The same seed gives the same figures.", metavar="N")] = 0,
    scenarios: Annotated[str, Option(help="1 (independent) and 2 (correlated).", metavar="1,2")] = "1,2",
    max_p: Annotated[int, Option(help="Skip designs with more variables; the paper has 100000.", metavar="P")] = 10_000,
    design: Annotated[str | None, Option(help="Check the condition for this table of X.", metavar="PATH")] = None,
    support: Annotated[
        str | None, Option(help="Its relevant columns, with a minus before the negative ones.", metavar="A,-B")
    ] = None,
    jobs: Jobs = None,
    out: Out = "study",
) -> None:
    """Reproduce the paper's simulations, as CSV and HTML."""
    from tracking.common import reporting
    from tracking.outputs.files import csv_text
    from tracking.outputs.folder import Output
    from tracking.reports.studies_page import study_page
    from tracking.studies.experiments import Plan, run_study
    from tracking.studies.summaries import shown, summarise

    if design or support:
        return _check_design(design, support)
    if unknown := [name for name in names or () if name not in STUDIES]:
        raise InputError(f"There is no study {unknown[0]!r}. Choose from {_NAMES}.")
    require_whole("--jobs", 1 if jobs is None else jobs, 1)
    plan = Plan(runs, seed, tuple(numbers(scenarios, "--scenarios")), max_p)
    folder = Path(out or "").expanduser()
    for name in names or STUDIES:
        Output(folder, f"study {name}").require_free(["study.json", f"{name}_runs.csv", f"{name}.csv", f"{name}.html"])
    for name in names or STUDIES:
        with reporting(True, f"Study {name}") as report:
            rows = run_study(name, plan, jobs or -1, report)
        summary = summarise(name, rows)
        table = shown(name, summary)
        files = {f"{name}_runs.csv": csv_text(rows), f"{name}.csv": csv_text(summary)}
        files[f"{name}.html"] = study_page(name, rows, summary, table, seed)
        Output(folder, f"study {name}").save({"study.json": plan.record(), **files})
        show("\n".join(STUDIES[name]) + "\n")
        show_table(table)
        show()
    tell(f"Saved in {folder}.")


def _check_design(design: str | None, support: str | None) -> None:
    from tracking.common import some
    from tracking.data.layouts.recognise import read_panel
    from tracking.data.tickers import Finder
    from tracking.studies.scenarios import irrepresentable
    from tracking.tables.options import Options

    if not (design and support):
        raise InputError("--design and --support go together: a table of X, and the names of its relevant columns.")
    X = read_panel(design, Options()).values
    find, signs = Finder(X.columns), dict.fromkeys(X.columns, 0)
    for name in map(str.strip, support.split(",")):
        if not (column := find(name.removeprefix("-"))):
            raise InputError(f"{design} has no column {name.removeprefix('-')!r}. Choose from {some(X.columns)}.")
        signs[column] = -1 if name.startswith("-") else 1
    value = irrepresentable(X, list(signs.values()))
    show(f"The irrepresentable condition {'holds' if value < 1 else 'fails'}: the value is {value:.4f}, against 1.")
