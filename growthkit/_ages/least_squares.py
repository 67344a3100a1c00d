"""Growth curves by nonlinear least squares, without starting values.

The estimates are the parameters that make the residual sum of squares

    SSR = Σ wᵢ (Lᵢ − L(tᵢ))²

as small as it can be. Every weight w is 1 unless the user says otherwise, and with lognormal errors
the lengths are replaced by their logarithms. Near the optimum the curve is almost linear in its
parameters, so their covariance is that of a regression on its gradient J:

    covariance = s² (JᵀWJ)⁻¹        where s² = SSR / (n − number of free parameters)

Fish of the same age enter these sums only through their total weight and their mean length, so the
work is done on age groups. Row 0 of their arrays is the sample; a bootstrap adds other rows.

`gk.fit_growth` comes here. The curves are in `_numerics/curves.py`, and the search beside them.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import special

from growthkit._ages.result import GrowthFit
from growthkit._ages.sample import Sample, check_enough
from growthkit._input.errors import FitError, NoAsymptoteError, OptionError
from growthkit._input.options import by_parameter, check_fixed
from growthkit._input.rows import Observed
from growthkit._input.telling import tell, warn
from growthkit._input.types import Fields
from growthkit._numerics.birth_curves import FROM_BIRTH
from growthkit._numerics.curve_search import Problem, Verdict, solve, workable_curve
from growthkit._numerics.curves import CURVES
from growthkit._numerics.parameters import POSITIVE, Values
from growthkit._numerics.tools import blocks, invert_information
from growthkit._results.biology import HELP_LINF, decimal_slips, warn_of_far_linf, warn_of_slips
from growthkit._results.checks import LEVEL

_MANY_FISH = 40  # with so many, a curve that explains less than chance would is no growth at all
_CLEAR_F = 200  # an F statistic above this needs no p-value
_LONG = 3  # times the mean length: a fish as long as this may be a slipped decimal point


def fit_least_squares(sample: Sample, model: str, fixed: Any) -> GrowthFit:
    """Search for the least sum of squares, and refuse what is no growth curve."""
    problem, _ = set_up(sample, model, fixed)
    fields, verdict = least_squares_fields(sample, problem)
    estimates = fields["_estimates"]
    free = problem.free

    # Is it a growth curve at all?
    f = _f_against_flat_line(problem, fields["ssr"], fields["df_resid"])
    if free and (f == 0 or (f <= 1 and sample.size >= _MANY_FISH)):
        verdict = Verdict.NO_GROWTH
    if verdict != Verdict.FOUND:
        raise explain(verdict, problem, sample.observed)

    # Anything that the user should know about it.
    for name in free:
        if estimates[name] in problem.curve.domains[name]:
            tell(
                "on_bound",
                f"{name} is on its bound of {estimates[name]:g}, where its standard error and Wald "
                "interval do not hold.",
                'Use `conf_int(method="profile")`.',
            )
    if f < _CLEAR_F and special.fdtrc(len(free) - 1, fields["df_resid"], f) > LEVEL:
        warn(
            "no_better_than_flat",
            "This curve fits no better than a flat line, beyond what chance would do, so its "
            "estimates and confidence intervals mean little.",
            "Add fish, younger ones above all.",
        )

    return GrowthFit(**fields | common_fields(sample, model, problem, estimates))


def least_squares_fields(sample: Sample, problem: Problem) -> tuple[Fields, Verdict]:
    """The fields of a LeastSquaresFit, and whether the search found a true minimum."""
    groups = problem.groups
    df_resid = sample.size - len(problem.free)

    # 1. The estimates.
    estimates, verdict = solve(problem)
    ssr = problem.ssr(estimates)

    # 2. Their covariance. JᵀWJ is summed in blocks, which is faster when there are many ages.
    information: Any = 0
    for part in blocks(groups.age.size, 1, 2**14):
        gradient = problem.design(groups.age[part], estimates)  # J
        information += (gradient.T * groups.weight[0, part]) @ gradient
    cov = ssr / df_resid * invert_information(information)
    if not np.isfinite(cov.sum() + ssr):
        verdict = verdict or Verdict.RUNAWAY
    if problem.held:  # a fixed parameter has a row and a column of zeros
        free = np.eye(len(estimates))[[name in problem.free for name in estimates]]
        cov = free.T @ cov @ free

    fields = {
        "nobs": sample.size,
        "df_resid": df_resid,
        "ssr": ssr,
        "_estimates": estimates,
        "_cov": cov,
        "_independent_cov": cov,
        "_held": tuple(problem.held),
        "_observed": sample.observed,
        "_sample": sample,
        "_problem": problem,
    }
    return fields, verdict


def _f_against_flat_line(problem: Problem, ssr: float, df_resid: int) -> float:
    """The F statistic of the curve against one mean length; 0 if the lengths are all alike."""
    groups = problem.groups
    between_ages = groups.weight[0] @ (groups.mean[0] - groups.overall_mean) ** 2
    if groups.age.size > 1 and between_ages <= problem.rounding:
        return 0.0
    if problem.held:  # then a flat line is no special case of the curve, and there is no test
        return np.inf
    explained = between_ages + groups.within - ssr
    return explained / (len(problem.free) - 1) / (ssr / df_resid)


# The steps before and after the search, which the likelihood fit takes too.


def schnute_birth(given: Any) -> Any:
    """Schnute's l1 is the length at birth, if the curve's first age is zero."""
    named = by_parameter(given)
    if "l0" not in named:
        return given
    named["l1"] = named.pop("l0")
    return named


def set_up(
    sample: Sample,
    model: str,
    fixed: Any,
    error_parameters: Sequence[str] = (),
    from_birth: bool = False,
) -> tuple[Problem, dict[str, float]]:
    """Choose the curve's form and check that there are enough fish. Also give the fixed values."""
    groups = sample.groups(ordered=False)
    youngest = float(groups.age[0])
    longest = float(sample.observed.y.max())
    form = CURVES[model]

    # A known length at birth needs the curve to be written in terms of it.
    birth = "l0" in by_parameter(fixed)
    from_birth = from_birth or birth
    if from_birth and model == "schnute":
        fixed = schnute_birth(fixed)
        youngest = 0.0
    elif from_birth:
        form = FROM_BIRTH[model]
    curve = form(youngest, float(groups.age[-1]), longest)

    owner = f"With l0 fixed, the {curve.title} curve" if birth else f"The {curve.title} curve"
    may_be_zero = ["l0"] if model in ("von_bertalanffy", "seasonal") else []
    domains = curve.domains | dict.fromkeys(error_parameters, POSITIVE)
    held = check_fixed(fixed, domains, owner, may_be_zero)
    if birth and held.get("l0", held.get("l1", 0)) >= longest:
        raise OptionError(
            "l0_too_long",
            "The length at birth, l0, is above all these lengths.",
            "Check its units.",
        )
    if held.get("c") == 0:
        held.setdefault("ts", 0.0)  # without a seasonal swing, its timing means nothing

    of_curve = {name: held[name] for name in held if name in curve.domains}
    problem = Problem(curve, groups, of_curve, sample.logs)
    curve.check_ages(groups.age)
    check_enough(
        sample.observed,
        groups.age,
        len(problem.free),
        "Add fish of other ages, or fix a parameter at a known value with `fixed=`.",
    )
    return problem, held


def common_fields(sample: Sample, model: str, problem: Problem, estimates: Values) -> Fields:
    """The fields that both kinds of result have. Warn of a stray length or of wild `estimates`."""
    observed = sample.observed
    longest = problem.curve.size
    if sample.scaled(longest / _LONG) > problem.groups.overall_mean:
        warn_of_slips(observed)
    if "linf" in problem.free and estimates:
        warn_of_far_linf(estimates["linf"], longest)
    weights = sample.all_weights
    return {
        "_sample": sample,
        "_observed": observed,
        "_inputs": () if weights is None else (observed.x, observed.y, weights),
        "_problem": problem,
        "_curve": problem.curve,
        "_options": {"model": model, "errors": sample.errors},
    }


def explain(
    verdict: Verdict, problem: Problem, observed: Observed, options: bool = True
) -> FitError:
    """The error for a failed search. `options` says that the caller takes model= and fixed=."""
    curve = problem.curve
    ages = f"between ages {curve.young:.4g} and {curve.old:.4g}"
    elsewhere = "" if options else "`gk.fit_growth` and "
    hints: list[str] = [*decimal_slips(observed)]
    if problem.held:
        hints.insert(0, "Check the values in `fixed=` too.")

    if verdict == Verdict.NO_ASYMPTOTE:
        other = options and workable_curve(problem)
        if other:
            hints.insert(0, '`model="$other"` does fit, though its L∞ rests on its shape.')
        return NoAsymptoteError(
            "no_asymptote",
            f"These lengths do not level off {ages}, so L∞ has no finite estimate.",
            HELP_LINF,
            *hints,
            other=other,
        )
    if verdict != Verdict.RUNAWAY and problem.held.get("linf", np.inf) < np.median(observed.y):
        return FitError(
            "linf_too_short",
            f"L∞ is fixed at {problem.held['linf']:g}, below most of these lengths.",
            "Check its units.",
        )
    if verdict == Verdict.NO_GROWTH:
        return FitError(
            "no_growth",
            f"These lengths stay flat or shrink {ages}, so no growth curve fits them.",
            "Check that $age is the age and $length the length, and add younger fish.",
            *hints,
            age=repr(observed.x_label),
            length=repr(observed.y_label),
        )
    if verdict == Verdict.STEP:
        return FitError(
            "step",
            f"These lengths jump once and then stay level {ages}, so K has no finite estimate.",
            "Add fish from the ages of fast growth, or fix K with "
            + elsewhere
            + '`fixed={"k": ...}`.',
            *hints,
        )
    return FitError(
        "runaway",
        f"The {curve.title} curve has no finite best fit {ages}: its parameters can run off "
        "without end and fit as well or better.",
        "Fix one of them with `fixed=`, or choose a curve with fewer parameters.",
        *hints,
    )
