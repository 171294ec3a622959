"""Each setting is declared once, and reaches every way of using the product."""

import inspect

import pytest
import typer

import tracking
from tracking.cli.app import app
from tracking.dashboard import sidebar
from tracking.dashboard.fields import DEFAULTS, arguments, control_values, controls
from tracking.portfolio.policy import LIMITS, SETTINGS, TAX
from tracking.portfolio.rules_file import read_rules, rules_text

JOBS = {"build": ["build"], "backtest": ["backtest"], "sweep": ["sweep", "frontier"]}
EXAMPLES = {"COUNT": 7, "NUMBER": 2.5, "FRACTION": 0.07, "MONEY": 12.5, "SWITCH": True}


@pytest.mark.parametrize("name", SETTINGS)
def test_a_setting_is_a_keyword_a_flag_a_rule_and_a_control(name):
    setting, commands = SETTINGS[name], typer.main.get_command(app).commands
    for job in (each for kind in setting.jobs for each in JOBS[kind]):
        owner = tracking.Constraints if name in LIMITS else tracking.Taxes if name in TAX else getattr(tracking, job)
        assert name in inspect.signature(owner).parameters and f"{name}:" in owner.__doc__
        assert name in [flag.name for flag in commands[job].params]

    value = next(iter(setting.options), EXAMPLES.get(setting.unit.name, ["A", "B"]))
    if setting.saved:
        assert read_rules("rules.json", rules_text({name: value}).encode())[name] == value
    (control,) = controls([name])
    assert sidebar.layout(DEFAULTS, None)[control].value == DEFAULTS[control]
    assert arguments(DEFAULTS | {"taxes": "on"} | control_values({name: value}), control) == {name: value}


@pytest.mark.parametrize("job", ["build", "backtest", "frontier", "sweep"])
def test_a_misspelt_or_foreign_keyword_is_refused(small, job):
    for keyword in ("steadyness", "delay" if job == "build" else "target_te"):
        with pytest.raises(TypeError, match=rf"{job}\(\) got an unexpected keyword argument '{keyword}'"):
            getattr(tracking, job)(small, **{keyword: 1})
