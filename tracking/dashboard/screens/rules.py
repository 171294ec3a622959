"""The end of Build's second step: the rules, saved to a file and loaded from one."""

from typing import Any

from dash import Dash, Input, Output, State, dcc, html, no_update

from tracking.common import InputError
from tracking.dashboard.callbacks import when_given
from tracking.dashboard.fields import DEFAULTS, LABELS, arguments, control_values, controls
from tracking.dashboard.sidebar import has_limits
from tracking.dashboard.uploads import decoded
from tracking.dashboard.widgets import button, problem
from tracking.portfolio.rules_file import RULES, read_rules, rules_text

_NAMES = controls(RULES)


def layout() -> html.Div:
    load = dcc.Upload(button("Load rules", "load-rules"), id="rules-drop")
    return html.Div(
        [
            html.Div([button("Save rules", "save-rules"), load], className="actions", **{"data-upload": "rules"}),
            html.P(id="rules-loaded", className="aside", role="status"),
            problem("rules-problem"),
        ],
        className="fold for-build",
    )


def register(app: Dash) -> None:
    @when_given(
        app,
        Output("download", "data", allow_duplicate=True),
        Output("rules-problem", "children", allow_duplicate=True),
        Input("save-rules", "n_clicks"),
        [State(name, "value") for name in _NAMES],
    )
    def save(clicks: int, *values: Any) -> tuple[Any, str]:
        try:
            rules = arguments(dict(zip(_NAMES, values, strict=True)), *_NAMES)
            return {"content": rules_text(rules), "filename": "rules.json"}, ""
        except InputError as error:
            control = f"{LABELS[error.option]}: " if error.option in LABELS else ""
            return no_update, f"The rules were not saved. {control}{error.on_screen(LABELS)}"

    @when_given(
        app,
        Output("rules-drop", "contents"),
        Output("rules-loaded", "children"),
        Output("rules-problem", "children"),
        Output("limits", "open"),
        [Output(name, "value", allow_duplicate=True) for name in _NAMES],
        Input("rules-drop", "contents"),
        State("rules-drop", "filename"),
    )
    def load(contents: str, name: str) -> list[Any]:
        file = decoded(name, contents)
        try:
            values = DEFAULTS | control_values(read_rules(file.name, file.content))
        except InputError as error:
            return [None, "", f"{error} Your rules are unchanged.", no_update, *(no_update for _ in _NAMES)]
        return [None, f"Loaded {file.name}.", "", has_limits(values), *(values[name] for name in _NAMES)]
