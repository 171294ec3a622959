"""The end of Build's second step: the rules, saved to a file and loaded from one."""

from typing import Any

from dash import Dash, Input, Output, State, dcc, html, no_update
from dash.exceptions import PreventUpdate

from tracking.common.errors import InputError
from tracking.dashboard.fields import DEFAULTS, FIELDS, TAX, Values, arguments, control_values
from tracking.dashboard.sidebar import has_limits, in_screen_words
from tracking.dashboard.uploads import decoded
from tracking.dashboard.widgets import button, download
from tracking.portfolio.rules_file import RULES, read_rules, rules_text

_NAMES = tuple("shares" if name == "fractional" else name for name in RULES)


def layout() -> html.Div:
    load = dcc.Upload(button("Load rules", "load-rules"), id="rules-drop")
    return html.Div(
        [
            html.Div([button("Save rules", "save-rules"), load], className="actions", **{"data-upload": "rules"}),
            html.P(id="rules-loaded", className="aside", role="status"),
            html.P(id="rules-problem", className="problem", role="alert"),
        ],
        className="fold for-build last",
    )


def _text(values: Values) -> str:
    wanted = [name for name in _NAMES if values["taxes"] == "on" or name not in TAX]
    return rules_text(arguments(values, *wanted) | {"fractional": values["shares"] == "fractional"})


def register(app: Dash) -> None:
    @app.callback(
        Output("download", "data", allow_duplicate=True),
        Output("rules-problem", "children", allow_duplicate=True),
        Input("save-rules", "n_clicks"),
        [State(name, "value") for name in _NAMES],
        prevent_initial_call=True,
    )
    def save(clicks: int | None, *values: Any) -> tuple[Any, str]:
        if not clicks:
            raise PreventUpdate
        try:
            return download(_text(dict(zip(_NAMES, values, strict=True))), "rules.json"), ""
        except InputError as error:
            control = f"{FIELDS[error.option].label}: " if error.option in FIELDS else ""
            return no_update, f"The rules were not saved. {control}{in_screen_words(str(error))}"

    @app.callback(
        Output("rules-drop", "contents"),
        Output("rules-loaded", "children"),
        Output("rules-problem", "children"),
        Output("limits", "open"),
        [Output(name, "value", allow_duplicate=True) for name in _NAMES],
        Input("rules-drop", "contents"),
        State("rules-drop", "filename"),
        prevent_initial_call=True,
    )
    def load(contents: str | None, name: str) -> list[Any]:
        if not contents:
            raise PreventUpdate
        file = decoded(name, contents)
        try:
            values = DEFAULTS | control_values(read_rules(file.name, file.content))
        except InputError as error:
            return [None, "", f"{error} Your rules are unchanged.", no_update, *(no_update for _ in _NAMES)]
        return [None, f"Loaded {file.name}.", "", has_limits(values), *(values[name] for name in _NAMES)]
