"""Do groups grow differently? Kimura's (1980) likelihood-ratio tests, and AICc."""

from dataclasses import dataclass
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from .._input.columns import as_labels, column
from .._input.errors import DataError, FitError, collected_warnings, listing, plural, warn
from .._input.options import check_option
from .._input.rows import Observed
from .._numerics.curve_search import Problem, Verdict, solve
from .._numerics.curves import CURVES, Curve
from .._numerics.progress import progress
from .._numerics.tools import aicc, normal_loglik
from .._results.checks import LEVEL
from .._results.each import OK, in_order, lookalikes
from .._results.summary import Provenance, Summarised, Summary, checksum, p_value, summarise
from .growth import fit_sample
from .growth_result import GrowthFit
from .joint_fit import JointProblem, Solution
from .sample import read_sample

SEPARATE, ONE_CURVE = "separate", "one curve"
_MOST_GROUPS = 30
_REASONS = {
    Verdict.NO_ASYMPTOTE: "no finite L∞",
    Verdict.STEP: "no finite K",
    Verdict.NO_GROWTH: "a group does not grow",
    Verdict.RUNAWAY: "no single best fit",
    Verdict.TOO_FEW_AGES: "a group has too few ages",
}


def compare_groups(
    age: Any,
    length: Any,
    group: Any,
    *,
    data: Any = None,
    model: str = "von_bertalanffy",
    errors: str = "normal",
) -> "GroupComparison":
    """Fit every combination of shared and separate parameters, and test each.

    All groups share one error variance. Each hypothesis is tested against separate curves, by

        χ² = n ln(SSR / SSR of separate curves)

    and by the F test, which is the safer of the two in small samples.

    >>> import growthkit as gk
    >>> abalone = gk.datasets.load("abalone").query("sex != 'I'")
    >>> compare_groups("age", "length", "sex", data=abalone).table.index[:4].tolist()
    ['separate', 'same linf', 'same k', 'same t0']
    """
    check_option("model", model, list(CURVES))
    labels = column(group, data, "group")
    sample = read_sample(age, length, data, errors, None, (labels, as_labels(labels)))
    names = in_order(set(sample.extra[0]))
    if not 2 <= len(names) <= _MOST_GROUPS:
        raise DataError(
            f"Column {labels.name!r} has {plural(len(names), 'label')} "
            f"({listing(map(repr, names))}), and a comparison takes from 2 to {_MOST_GROUPS} "
            "groups. To fit many groups apart, use gk.fit_each."
        )
    members = {name: sample.where(sample.extra[0] == name) for name in names}
    pooled = Problem(sample.curve(model), sample.groups(), {}, sample.logs)
    pooled.curve.check_ages(pooled.groups.age)
    problems = [
        Problem(pooled.curve, member.groups(), {}, sample.logs) for member in members.values()
    ]

    cautions, fits = lookalikes(labels.name, names), {}
    for name, member in members.items():
        try:
            with collected_warnings():
                fits[name] = fit_sample(member, model)
        except (DataError, FitError) as error:
            cautions.append(f"Group {name!r} cannot be fitted alone. {error}")
    # A group with fewer ages than parameters uses up only as many parameters as it has ages.
    most = sum(min(len(pooled.free), problem.groups.age.size) for problem in problems)
    if len(sample.seen.x) <= most or pooled.groups.age.size < len(pooled.free):
        raise DataError(
            "There are too few fish, or too few ages, to compare curves. Add fish, or merge groups."
        )
    with np.errstate(all="ignore"):
        found = _fit_hypotheses(pooled, problems, [fits.get(name) for name in names])
        table = _test(found, pooled, len(names), len(sample.seen.x), most)
    if (table["status"] != OK).all():
        raise FitError(" ".join(["No hypothesis has a finite best fit.", *cautions]))
    for caution in cautions:
        warn(caution)
    if table.loc[SEPARATE, "status"] != OK:
        cautions.append(
            "Separate curves have no finite best fit, so the tests are against the smallest sum "
            "of squares that they can approach, and are approximate."
        )
    estimates = {
        _name(shared, pooled): pd.DataFrame(solution, pd.Index(names, name=labels.name))
        for shared, (solution, _, verdict) in found.items()
        if not verdict
    }
    seen = {name: member.seen for name, member in members.items()}
    inputs = *(s.x for s in seen.values()), *(s.y for s in seen.values()), names
    made = Provenance(checksum(*inputs), {"model": model, "errors": errors})
    shares = {_name(shared, pooled): shared for shared in found}
    notes = (*sample.notes, *cautions)
    return GroupComparison(table, estimates, shares, fits, seen, notes, pooled.curve, made)


Found = dict[tuple[str, ...], tuple[Solution, float, Verdict]]


def _fit_hypotheses(
    pooled: Problem, problems: list[Problem], fits: list[GrowthFit | None]
) -> Found:
    """Go from most shared to least. Each starts from those it contains, so cannot fit worse."""
    names, typical = pooled.curve.names, solve(pooled)[0]
    apart = [  # Schnute's l1 and l2 must be found again, at the ages of all groups together
        fit._estimates if fit and "linf" in names else solve(problem, hint=typical)[0]
        for problem, fit in zip(problems, fits, strict=True)
    ]
    middle = {name: float(np.median([p[name] for p in apart])) for name in names}
    donors = [p for p in [typical, middle, *apart[:6]] if np.isfinite(list(p.values())).all()]
    found: Found = {}
    hypotheses = [
        shared for size in range(len(names), -1, -1) for shared in combinations(names, size)
    ]
    for shared in progress(hypotheses, "Comparing"):
        joint = JointProblem(problems, shared, {**typical, "k": 1 / pooled.curve.span})
        starts = [
            found[more][0]
            for more in found
            if set(more) > set(shared) and len(more) == len(shared) + 1
        ]
        starts += (
            [joint.around(donor) for donor in donors] if shared else [apart, joint.around(typical)]
        )
        found[shared] = joint.solve(starts)
    return found


def _name(shared: tuple[str, ...], pooled: Problem) -> str:
    if not shared:
        return SEPARATE
    return ONE_CURVE if shared == pooled.curve.names else f"same {listing(shared)}"


def _test(found: Found, pooled: Problem, groups: int, n: int, most: int) -> pd.DataFrame:
    order, least = sorted(found, key=len), found[()][1]
    verdicts = [found[shared][2] for shared in order]
    ssr = np.array(
        [np.nan if found[shared][2] else max(found[shared][1], least) for shared in order]
    )
    used = np.array([len(pooled.free) * groups - len(shared) * (groups - 1) for shared in order])
    df = np.where(used < most, most - used, np.nan)
    chi2, f = n * np.log(ssr / least) + 0 * df, (ssr / least - 1) * (n - most) / df
    llf = np.array([normal_loglik(value, n) if value == value else np.nan for value in ssr])
    if pooled.logs:  # back on the scale of length, as in a single fit
        llf -= float(pooled.groups.weight[0] @ pooled.groups.mean[0])
    score = aicc(2 * (used + 1) - 2 * llf, used + 1, n) + 0 * ssr
    table = pd.DataFrame(
        {
            "parameters": used,
            "ssr": ssr,
            "df": df,
            "chi2": chi2,
            "p_chi2": special.chdtrc(df, chi2),
            "f": f,
            "p_f": special.fdtrc(df, n - most, f),
            "aicc": score,
        },
        pd.Index([_name(shared, pooled) for shared in order], name="hypothesis"),
    )
    table["delta_aicc"] = table["aicc"] - table["aicc"].min()
    return table.assign(status=[_REASONS.get(verdict, OK) for verdict in verdicts])


@dataclass(frozen=True, eq=False, repr=False)
class GroupComparison(Summarised):
    """Returned by ``compare_groups``."""

    _table: pd.DataFrame
    _estimates: dict[str, pd.DataFrame]
    _shared: dict[str, tuple[str, ...]]
    _fits: dict[Any, GrowthFit]
    _members: dict[Any, Observed]
    _notes: tuple[str, ...]
    _curve: Curve
    _made: Provenance

    _citation = "Kimura, D. K. (1980). Likelihood methods for the von Bertalanffy growth curve."

    @property
    def table(self) -> pd.DataFrame:
        """A row for each hypothesis: ``ssr``, the χ² and F tests, AICc and ``status``."""
        return self._table.copy()

    @property
    def fits(self) -> dict[Any, GrowthFit]:
        """The whole result of each group that can be fitted alone."""
        return dict(self._fits)

    @property
    def best(self) -> str:
        """The hypothesis with the lowest AICc."""
        return str(self._table["aicc"].idxmin())

    def estimates(self, hypothesis: str = SEPARATE) -> pd.DataFrame:
        """Each group's parameters under one of the table's hypotheses."""
        check_option("hypothesis", hypothesis, list(self._estimates))
        return self._estimates[hypothesis].copy()

    @property
    def conclusion(self) -> str:
        """The finding, in one sentence."""
        p, scores = self._table.loc[ONE_CURVE, "p_f"], self._table["aicc"].drop(ONE_CURVE).dropna()
        if np.isnan(p):
            return (
                "One curve for all cannot be tested here; of the hypotheses that can be "
                f"fitted, {self.best!r} has the lowest AICc."
            )
        if p >= LEVEL:
            return (
                "There is no clear evidence that the groups grow differently "
                f"(F test, {p_value(p)})."
            )
        finding = f"The groups grow differently (F test, {p_value(p)})"
        if scores.empty:
            return f"{finding}, though these data cannot say in which parameter."
        close = scores[scores < scores.min() + 2].sort_values().index
        differing = listing(
            name for name in self._curve.names if name not in self._shared[close[0]]
        )
        doubt = (
            f", though {listing(map(repr, close[1:]))} fit{'s' * (close.size == 2)} about as well"
            * (close.size > 1)
        )
        return f"{finding}, and AICc favours a difference in {differing}{doubt}."

    @property
    def notes(self) -> tuple[str, ...]:
        """Rows left out, groups that failed, and doubts about the tests."""
        notes = list(self._notes)
        sds = [fit._sd for fit in self._fits.values() if fit.df_resid >= 10]
        if sds and max(sds) > 1.5 * min(sds):
            notes.append(
                "The groups scatter unequally about their curves, so the p-values are rough."
            )
        uneven = [repr(name) for name, fit in self._fits.items() if fit._uneven]
        if uneven:
            notes.append(
                f"Scatter changes with length in {listing(uneven)}, so the p-values are rough. If "
                'it grows with length, use errors="lognormal".'
            )
        return tuple(notes)

    def plot(self, ax: Any = None) -> Any:
        """Draw each group's fish, and its own curve with a 95% band; return the axes."""
        from . import drawing

        bands = {name: fit.predict_interval(fit._observed.grid) for name, fit in self._fits.items()}
        return drawing.groups(self._members, bands, ax)

    def summary(self) -> Summary:
        """The conclusion and its tables, as text or HTML."""
        tables = {
            "Hypotheses, each tested against separate curves": self._table,
            f"Estimates under {self.best!r}": self._estimates[self.best],
        }
        label = self._estimates[self.best].index.name
        title = f"Groups of {label!r} compared on the {self._curve.title} curve"
        return summarise(title, [self.conclusion], tables, self.notes)
