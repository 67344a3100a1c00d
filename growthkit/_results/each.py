"""One estimator, applied to every group of a table."""

import difflib
import inspect
from collections import defaultdict
from collections.abc import Callable
from typing import Any

import pandas as pd

from growthkit._input.columns import as_labels, as_table, column, find_column, name_rows
from growthkit._input.errors import DataError, FitError, OptionError
from growthkit._input.labels import in_order, warn_of_lookalikes
from growthkit._input.notes import Note, left_out, listing, plural
from growthkit._input.telling import attempt, warn
from growthkit._input.types import Options
from growthkit._numerics.progress import progress

OK = "ok"
ByGroup = dict[Any, Any]  # a fit for each group, by its label


class GroupTable(pd.DataFrame):
    """What `fit_each` gives: a table that remembers its fits, so that they can be saved."""

    _metadata = ["_groups"]  # noqa: RUF012

    @property
    def _constructor(self) -> type:
        return GroupTable


def fit_each(
    estimator: Callable[..., Any], *columns: Any, data: Any, by: Any, **options: Any
) -> pd.DataFrame:
    """Fit each group of a table apart, and gather the estimates.

    Parameters
    ----------
    estimator : callable
        Any of growthkit's fitting functions, such as ``gk.fit_growth``.
    *columns : str
        The names of the columns that it takes.
    data : pandas.DataFrame
        The whole table.
    by : str or list of str
        The grouping column, or several.
    **options
        Passed on to the estimator.

    Returns
    -------
    pandas.DataFrame
        A row for each group, sorted, with a column for each parameter, its standard error as
        ``<name>_se``, ``nobs``, ``status``, ``warnings`` and ``notes``. ``status`` is ``"ok"`` if
        the group has a fit, and otherwise says why not; such a group does not stop the others.
        Read ``warnings`` and ``notes`` to learn whether a fit can be trusted. ``save_table``,
        ``save_figure`` and ``report`` take the table, or some of its rows.

    Notes
    -----
    The table remembers its fits. It can be saved for a paper for as long as its index names the
    groups.

    Examples
    --------
    >>> import growthkit as gk
    >>> trout = gk.datasets.load("rainbow_trout").query("age <= 18")
    >>> fit_each(gk.fit_sde, "age", "length", data=trout, by="fish")["linf"].round().to_dict()
    {1: 671.0, 2: 655.0}
    """
    check_call(estimator, columns, options)
    table = data if isinstance(data, pd.DataFrame) else pd.DataFrame(as_table(data))
    keys = [find_column(name, table) for name in (by if isinstance(by, list | tuple) else [by])]
    for name in columns:
        values_in_a_list = isinstance(name, list) and len(name) == len(table)
        if values_in_a_list or not isinstance(name, str | int | tuple | list | None):
            raise OptionError(
                "not_names", "fit_each takes the names of columns in data, and not arrays."
            )
    positions = _group_positions(table, keys)
    outcomes = {}  # each group's fit, or why it has none
    rows = []
    for group in progress(positions, "Fitting"):
        fit, cautions = attempt(estimator, *columns, data=table.iloc[positions[group]], **options)
        outcomes[group if len(keys) > 1 else group[0]] = fit
        rows.append(_row(fit, cautions))
    index = pd.MultiIndex.from_tuples(positions, names=keys)
    found = GroupTable(rows, index if len(keys) > 1 else index.get_level_values(0))
    found._groups = outcomes
    last = ["nobs", "status", "warnings", "notes"]
    first = sorted((name for name in found if name not in last), key=lambda n: n.endswith("_se"))
    return found.reindex(columns=first + last)


def _group_positions(table: pd.DataFrame, keys: list[Any]) -> dict[tuple[Any, ...], list[int]]:
    """The rows of each group, with the groups in order."""
    labels = [as_labels(column(key, table, "by")) for key in keys]
    positions: dict[Any, list[int]] = defaultdict(list)
    for row, group in enumerate(zip(*labels, strict=True)):
        positions[None if None in group else group].append(row)
    unlabelled = positions.pop(None, [])
    if not positions:
        raise DataError("no_rows", f"No row has a value for {listing(map(repr, keys))}.")
    for each in labels:
        warn_of_lookalikes(each, "group")
    if unlabelled:
        what = (
            f"{plural(len(unlabelled), 'row')} with a missing {listing(map(repr, keys), last='or')}"
        )
        warn(left_out("missing_values", what, name_rows(table.index[unlabelled])))
    return {group: positions[group] for group in in_order(positions)}


def _row(fit: Any, cautions: list[Note]) -> dict[str, Any]:
    row = {"status": fit, "warnings": Note("warnings", "", *cautions), "notes": ""}
    if isinstance(fit, Note):
        return row
    if not hasattr(fit, "bse"):
        raise OptionError(
            "not_an_estimator",
            "fit_each needs a function that gives one set of estimates, such as gk.fit_growth.",
        )
    notes = " ".join(note for note in fit.notes if note not in cautions)
    errors = fit.bse.add_suffix("_se")
    return {**row, **fit.params, **errors, "nobs": fit.nobs, "status": OK, "notes": notes}


def fits_of(table: GroupTable) -> tuple[ByGroup, dict[Any, Note]]:
    """The fit behind each row, and a warning for each row that has none."""
    if not table.index.isin(list(getattr(table, "_groups", ()))).all() or table.empty:
        raise OptionError(
            "groups_renamed",
            "This table's rows no longer name the groups that were fitted. Give it as it came, "
            "or some of its rows.",
        )
    names = (", ".join(map(str, g)) if isinstance(g, tuple) else g for g in table.index)
    return sort_out(dict(zip(names, map(table._groups.get, table.index), strict=True)))


def sort_out(outcomes: ByGroup) -> tuple[ByGroup, dict[Any, Note]]:
    """The groups that have a fit, and a warning for each that has only a reason why not."""
    fits = {}
    failures = {}
    for name, outcome in outcomes.items():
        if isinstance(outcome, Note):
            failures[name] = Note("no_fit", f"There is no fit for {name}.", outcome)
        else:
            fits[name] = outcome
    if not fits:
        raise FitError("no_fit", "No group could be fitted.", *failures.values())
    return fits, {name: warn(failure) for name, failure in failures.items()}


def check_call(estimator: Callable[..., Any], columns: Any, options: Options) -> None:
    """A mistyped keyword should be explained once, and not raise a TypeError."""
    if not callable(estimator):
        raise OptionError(
            "not_an_estimator",
            "Give the fitting function itself first, as in gk.fit_each(gk.fit_growth, ...).",
        )
    signature = inspect.signature(estimator)
    try:
        signature.bind(*columns, data=None, **options)
    except TypeError as error:
        known = [name for name in signature.parameters if name != "data"]
        near = [
            m for o in options if o not in known for m in difflib.get_close_matches(o, known, 1)
        ]
        hint = f" Did you mean {near[0]}=?" if near else ""
        raise OptionError(
            "bad_call",
            f"{getattr(estimator, '__name__', 'That function')} cannot be called so: {error}."
            f"{hint} It takes {listing(known, 20)}.",
        ) from None
