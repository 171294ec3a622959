"""The registry of methods. It imports none of them, so that listing them costs nothing."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

from tracking.common import InputError

MEMORY = 600  # The risk model looks back this many days.


@dataclass(frozen=True)
class Method:
    label: str
    code: str  # "module:name" of a SparseRegressor, or of a strategy function
    memory: int = 0  # how many days it looks back, if further than the training window
    any_size: bool = False  # It fits no regression, so it can hold any number of stocks, or all that there are.
    weighs_tax: bool = False
    # These two are for a method under a user's label.
    stands_for: str = ""  # a name in the registry, or words for the user's code
    own: Any = field(default=None, compare=False, repr=False)  # the user's function or regressor

    @property
    def is_own(self) -> bool:
        """Whether it is a user's code."""
        return self.stands_for not in ("", *METHODS)

    @property
    def key(self) -> str:
        """What a result calls it: the user's label, or else its name in the registry."""
        return self.label if self.stands_for else next(name for name, each in METHODS.items() if each == self)


METHODS = {
    "msp": Method("MSP", "tracking.estimators.msp:MSP"),
    "lla": Method("LLA", "tracking.estimators.lla:LLA"),
    "capped-l1": Method("Capped-l1", "tracking.estimators.capped:CappedL1"),
    "alasso": Method("ALasso", "tracking.estimators.alasso:ALasso"),
    "msp-steady": Method("MSP Steady", "tracking.portfolio.steady:steady", MEMORY, any_size=True, weighs_tax=True),
    "lasso": Method("Lasso", "tracking.estimators.lasso:Lasso"),
    "plasso": Method("Post-lasso", "tracking.estimators.lasso:PostLasso"),
    "scad": Method("SCAD", "tracking.estimators.concave:SCAD"),
    "mcp": Method("MCP", "tracking.estimators.concave:MCP"),
    "msa": Method("MSA-Lasso", "tracking.estimators.msa:MSALasso"),
    "largest": Method("Largest", "tracking.portfolio.fixed_weights:largest", MEMORY, any_size=True),
}

PAPER_METHODS = ("msp", "lla", "capped-l1", "alasso")
DASHBOARD_METHODS = (*PAPER_METHODS, "msp-steady")


def method_names(methods: str | Iterable[str]) -> tuple[str, ...]:
    """Registry names, in order and without repeats, from a list of names or labels, or from text with commas."""
    if not isinstance(methods, Iterable):
        methods = [methods]
    given = methods.split(",") if isinstance(methods, str) else list(methods)
    if any(callable(method) or hasattr(method, "fit") for method in given):
        raise InputError("A method of your own needs a label. Give a dict, as in {'mine': my_method}.", "methods")
    labels = {method.label.lower(): name for name, method in METHODS.items()}
    texts = [str(method).strip().lower() for method in given]
    names = tuple(dict.fromkeys(labels.get(text, text) for text in texts if text))
    choices = f"Choose from {', '.join(METHODS)}."
    if not names:
        raise InputError(f"No method is chosen. {choices}", "methods")
    for name in names:
        if name not in METHODS:
            raise InputError(f"There is no method {name!r}. {choices}", "methods")
    return names
