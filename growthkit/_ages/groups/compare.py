"""Do groups grow differently? A robust test, Kimura's (1980) likelihood ratios, and AICc.

A *hypothesis* is the tuple of the parameters that the groups share. Ordinarily each is fitted, in
`kimura.py`. A sampling option, a CV or a fixed parameter rules that out, and `wald.py` then tests
each hypothesis from the groups' separate fits.
"""

from collections.abc import Hashable, Iterable
from typing import Any

import numpy as np
import pandas as pd

from growthkit._ages.fit import fit_alone
from growthkit._ages.groups.findings import differing_parameters, doubts
from growthkit._ages.groups.kimura import compare_by_refitting
from growthkit._ages.groups.result import ONE_CURVE, SEPARATE, GroupComparison
from growthkit._ages.groups.wald import compare_by_wald
from growthkit._ages.sample import Sample
from growthkit._ages.sampling.options import read_design
from growthkit._ages.sampling.size_limit import size_limit
from growthkit._input.columns import column
from growthkit._input.errors import DataError, FitError
from growthkit._input.labels import alike, in_order, warn_of_lookalikes
from growthkit._input.notes import Note, listing, plural
from growthkit._input.options import check_option
from growthkit._input.telling import attempt, estimator, tell, warn
from growthkit._input.types import Fixed
from growthkit._numerics.curves import CURVES
from growthkit._results.biology import decimal_slips
from growthkit._results.each import OK, ByGroup

_MOST_GROUPS = 30
_COLUMNS = ["parameters", "ssr", "df", "chi2", "p_chi2", "f", "p_f", "aicc", "delta_aicc"]


@estimator
def compare_groups(
    age: Any,
    length: Any,
    group: Any,
    *,
    data: Any = None,
    model: str = "von_bertalanffy",
    errors: str = "normal",
    groups: Iterable[Any] | None = None,
    fixed: Fixed = None,
    stratified: Any = None,
    min_length: Any = None,
    max_length: Any = None,
    cluster: Any = None,
) -> GroupComparison:
    """Test whether groups grow differently, which of them do, and in which parameters.

    Every combination of shared and separate parameters is fitted, and tested against separate
    curves. The conclusion rests on a robust test, which lets the scatter differ between groups and
    change with length. The table also has the F test and Kimura's ::

        χ² = n ln(SSR / SSR of separate curves)

    which assume one variance for all fish.

    Parameters
    ----------
    age, length, group : array_like or str
        The age, the length and the group of each fish, or the names of their columns in ``data``.
    data : pandas.DataFrame, optional
        The table that holds the named columns.
    model, errors : str
        As in ``fit_growth``.
    groups : list, optional
        The labels of the groups to compare. By default all are compared.
    fixed, stratified, min_length, max_length, cluster
        As in ``fit_growth``. With any of them, or with a CV, each group is fitted alone and the
        tests are Wald's, from errors that follow the design.

    Returns
    -------
    GroupComparison
        The conclusion, the test of each hypothesis and of each pair, and each group's curve.

    Raises
    ------
    DataError
        If there are fewer than 2 or more than 30 groups, or too few fish to compare curves.
    FitError
        If no hypothesis has a finite best fit.

    Notes
    -----
    The groups appear in the order of ``groups``. Schnute's ``l1`` and ``l2`` are at the extreme
    ages of all the groups together.

    - The conclusion names a parameter only if ``p_robust`` is below 0.05 for every hypothesis in
      which the groups share it.
    - A difference that the fish of overlapping ages do not confirm brings a note if ``overlap`` is
      below 0.5, and a warning if it is below 0.25.
    - A group that cannot be fitted alone brings a warning and has no estimates, but its fish are
      still tested. The other groups' estimates, and the ``p_value`` of their pairs, are as they
      would be without it. The χ² and F tests are then against the smallest sum of squares that
      separate curves approach.
    - Confidence intervals use HC2 standard errors and Satterthwaite's degrees of freedom.
    - When the tests are Wald's, the χ², F and ``overlap`` columns are empty, and a group with no
      fit takes no part. ``delta_aicc`` and the estimates under a hypothesis are then quadratic
      approximations.
    - With ``stratified``, bins are made within each group if every unaged fish has its group
      recorded.

    References
    ----------
    Kimura, D. K. (1980). Likelihood methods for the von Bertalanffy growth curve. Fishery Bulletin
    77, 765–776.

    Examples
    --------
    >>> import growthkit as gk
    >>> abalone = gk.datasets.load("abalone")
    >>> sexes = compare_groups("age", "length", "sex", data=abalone, groups=["F", "M"])
    >>> sexes.table.index[:4].tolist()
    ['separate', 'same linf', 'same k', 'same t0']
    """
    check_option("model", model, CURVES)
    labels = column(group, data, "group")
    whole: Any = read_design(
        age, length, data, errors, stratified, min_length, max_length, cluster, group=labels
    )
    present = in_order(set(whole.group))
    names = _choose(labels.name, present, groups)
    chosen = np.any([whole.group == name for name in names], axis=0)
    sample = whole.where(chosen)
    sample.curve(model).check_ages(sample.observed.x)
    members = {name: sample.where(sample.group == name) for name in names}
    fits, troubles = _fit_alone(members, model, fixed)

    by_wald = bool(sample.by_likelihood or sample.design or fixed)
    if not by_wald:
        tests = compare_by_refitting(sample, members, model)
    elif len(fits) > 1:
        tests = compare_by_wald(sample, fits)
    else:
        raise FitError("too_few_fits", "Fewer than two groups could be fitted.", *troubles)
    if not tests.estimates:
        raise FitError(
            "no_hypothesis",
            "No hypothesis has a finite best fit.",
            "Try another `model=`, or add older and younger fish.",
            *troubles,
        )

    titles = {shared: f"same {listing(shared)}" for shared in tests.rows}
    titles[()] = SEPARATE
    titles[max(titles, key=len)] = ONE_CURVE
    table = pd.DataFrame(tests.rows.values(), pd.Index(titles.values(), name="hypothesis"))
    table = table.reindex(columns=[*_COLUMNS, "status", "p_robust"])
    table["delta_aicc"] -= table["delta_aicc"].min()
    for found in tests.estimates.values():
        if "ts" in found:  # a time of year
            found["ts"] %= 1
    estimates = {
        titles[shared]: found.reindex(names).rename_axis(labels.name)
        for shared, found in tests.estimates.items()
    }

    # A label that was not chosen still matters if it is a misspelling of one that was.
    similar = [label for same in alike(present) if set(same) & set(names) for label in same]
    warn_of_lookalikes(similar, f"{labels.name!r} group")
    for trouble in troubles:
        warn(trouble)
    observed = {name: member.observed for name, member in members.items()}
    if not by_wald:
        doubts(table.loc[ONE_CURVE], tests.pairs, observed)
    if table.loc[SEPARATE, "status"] != OK:
        tell(
            "approximate_tests",
            "Separate curves have no finite best fit, so the χ² and F tests are against the "
            "smallest sum of squares that they can approach, and are approximate.",
        )

    ages = [member.x for member in observed.values()]
    lengths = [member.y for member in observed.values()]
    return GroupComparison(
        table,
        tests.pairs,
        differing_parameters(dict(zip(titles, table["p_robust"], strict=True))),
        estimates,
        fits,
        observed,
        sample,
        labels.name,
        tests.curve,
        by_wald,
        _inputs=[*ages, *lengths, np.asarray(names)],
    )


def _choose(name: Any, present: list[Any], groups: Any) -> list[Any]:
    """The labels to compare, in the order asked for."""
    has = f"{plural(len(present), 'label')} ({listing(map(repr, present), limit=12)})"
    if groups is None:
        groups = present
    wanted = list(groups) if np.iterable(groups) and not isinstance(groups, str) else [groups]
    known = {label: label for label in present}
    if absent := [w for w in wanted if not isinstance(w, Hashable) or w not in known]:
        raise DataError(
            "no_such_group",
            "",
            "`groups=` asks for $absent, but the fish with an age and a length have $has. Give a "
            "list of those, spelt the same way.",
            absent=listing(map(repr, absent)),
            has=f"{has} in column {name!r}",
        )
    names = list(dict.fromkeys(known[label] for label in wanted))
    if not 2 <= len(names) <= _MOST_GROUPS:
        raise DataError(
            "number_of_groups",
            f"A comparison takes from 2 to {_MOST_GROUPS} groups, and this one has {len(names):,}.",
            "Choose them with a list in `groups=`, or fit many apart with `gk.fit_each`. "
            "Column $has.",
            has=f"{name!r} has {has}",
        )
    return in_order(names) if isinstance(groups, set | frozenset) else names


def _fit_alone(members: dict[Any, Sample], model: str, fixed: Any) -> tuple[ByGroup, list[Note]]:
    """Each group's own fit, and what went wrong with any."""
    fits = {}
    troubles = []
    for name, member in members.items():
        fit, cautions = attempt(fit_alone, member, model, fixed)
        if isinstance(fit, Note):  # whose advice is for a user of fit_growth
            troubles.append(
                Note(
                    "group_not_fitted",
                    f"Group {name!r} cannot be fitted alone. {fit.finding}",
                    *decimal_slips(member.observed),
                    "Add fish of other ages to it, or leave it out with `groups=`.",
                )
            )
        else:
            fits[name] = fit
            cautions += [note for note in attempt(size_limit, fit)[1] if note.level == "warning"]
            troubles += [Note("in_group", f"In group {name!r}:", note) for note in cautions]
    return fits, troubles
