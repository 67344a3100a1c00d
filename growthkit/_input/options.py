"""Checks on options: the arguments that are not columns of data."""

import math
import sys
from collections.abc import Collection, Hashable, Mapping
from importlib.util import find_spec
from numbers import Real
from typing import Any

import numpy as np

from growthkit._input.errors import DataError, OptionError
from growthkit._input.notes import listing
from growthkit._input.types import Range


def check_option(name: str, value: object, choices: Collection[Any]) -> None:
    """Refuse a value that is not one of the choices."""
    if not isinstance(value, Hashable) or value not in list(choices):
        options = listing(map(repr, choices), limit=20, last="or").replace("'", '"')
        raise OptionError(
            "bad_option", f"{name}={value!r} is not an option here. Choose {options}."
        )


def check_number(
    name: str, value: Any, *, above: float = -math.inf, least: float = -math.inf
) -> float:
    """An option that must be one finite number, over `above` or at least `least`."""
    if isinstance(value, bool) or not isinstance(value, Real) or not math.isfinite(value):
        raise OptionError("bad_number", f"{name} must be a finite number, not {value!r}.")
    number = float(value)
    if number <= above or number < least:
        rule = f"above {above:g}" if number <= above else f"{least:g} or more"
        raise OptionError("bad_number", f"{name} must be {rule}, not {number:g}.")
    return number


def check_count(name: str, value: Any, least: int) -> int:
    """An option that must be a whole number."""
    if check_number(name, value, least=least) % 1:
        raise OptionError("bad_number", f"{name} must be a whole number, not {value!r}.")
    return int(value)


def check_alpha(alpha: Any) -> float:
    """The share of the time that an interval may miss."""
    if not 0 < check_number("alpha", alpha) < 1:
        raise OptionError(
            "bad_number", f"alpha must lie between 0 and 1 (0.05 gives 95% intervals), not {alpha}."
        )
    return float(alpha)


def as_generator(rng: Any) -> np.random.Generator:
    """A random generator from a seed, a generator or None."""
    try:
        return np.random.default_rng(rng)
    except (TypeError, ValueError):
        raise OptionError(
            "bad_seed", f"rng must be a whole number such as 1, not {rng!r}."
        ) from None


def by_parameter(given: Any) -> dict[str, Any]:
    """What `fixed=` or `priors=` gives each parameter, whatever the capitals of its name."""
    pairs = given.items() if hasattr(given, "items") else ()
    return {str(key).strip().lower(): value for key, value in pairs}


def check_fixed(
    fixed: Any, domains: Mapping[str, Range], owner: str, zero: Collection[str] = ()
) -> dict[str, float]:
    """The parameters to hold. One that has no upper end must be above zero, unless in `zero`."""
    if fixed is not None and not hasattr(fixed, "items"):
        raise OptionError(
            "bad_fixed", 'fixed= takes names and values, for example fixed={"linf": 60}.'
        )
    held = by_parameter(fixed)
    for name, value in held.items():
        if name not in domains:
            raise OptionError(
                "no_such_parameter",
                f"{owner} has no parameter {name!r} to fix. Its parameters are "
                f"{listing(domains, 20)}.",
            )
        low, high = domains[name]
        above = 0 if (low, high) == (0, math.inf) and name not in zero else -math.inf
        held[name] = check_number(f"fixed[{name!r}]", value, above=above)
        if not low <= held[name] <= high:
            raise OptionError(
                "bad_number", f"fixed[{name!r}] must lie between {low:g} and {high:g}."
            )
    return held


def require(*modules: str) -> None:
    """Refuse to go on without these optional libraries."""
    if missing := [module for module in modules if find_spec(module) is None]:
        raise DataError(
            "not_installed",
            f'This needs {listing(missing)}, from growthkit\'s "lab" extra. Install with:\n\n'
            f'    "{sys.executable}" -m pip install {" ".join(missing)}',
        )
