"""Length at age by maximum likelihood."""

from dataclasses import replace
from typing import Any

import numpy as np

from .._input.errors import DataError, FitError, warn
from .._numerics.curve_search import Problem, Verdict, judge, solve
from .._numerics.likelihood import Search
from .._results.biology import linf_against_longest, warn_of_slips
from .._results.likelihood_result import likelihood_fields
from .least_squares import choose_curve, explain
from .sample import Sample, check_enough
from .spread_likelihood import SPREADS, SpreadModel
from .spread_result import SpreadFit


def fit_spread(sample: Sample, model: str, fixed: Any) -> SpreadFit:
    """Start from least squares, which is biased here but is near."""
    seen, groups, spreads = sample.seen, sample.groups(ordered=False), SPREADS[sample.errors]
    ends, longest = (float(groups.age[0]), float(groups.age[-1])), float(seen.y.max())
    curve, held = choose_curve(model, *ends, longest, fixed, spreads)
    own = {name: value for name, value in held.items() if name in curve.domains}
    problem = Problem(curve, groups, own, sample.logs)
    curve.check_ages(groups.age)
    check_enough(seen, groups.age, len(problem.free), "Add fish of other ages.")
    if seen.x.size < len(problem.free) + len(spreads) + 2:
        raise DataError(f"There are only {seen.x.size} fish, too few to estimate their spread too.")
    with np.errstate(all="ignore"):
        first = _first_curves(problem, seen)
        search = Search(SpreadModel(sample, problem, first), held)
        best = search.maximise()
        if not np.isfinite(best.llf):
            raise FitError(
                f"The {curve.title} curve cannot keep every age's mean length above zero here, "
                'which a CV needs. Try model="gompertz", or check the ages and fixed=.'
            )
        p = best.estimates
        if verdict := judge(problem, {name: np.array(p[name]) for name in curve.domains}):
            raise explain(verdict, problem, seen)
        if set(best.undetermined) & set(curve.domains) - {"ts"}:
            raise explain(Verdict.RUNAWAY, problem, seen)
        notes = sample.notes + (warn_of_slips(seen) if longest > 3 * seen.y.mean() else ())
        if "linf" in problem.free and not 0.5 <= p["linf"] / longest <= 2:
            check = linf_against_longest(p["linf"], longest)
            notes += (warn(f"{check.meaning} {check.advice}"),)
        options = {"model": model, "errors": sample.errors, "fixed": held or None}
        fields = likelihood_fields(best, seen.x.size)
        fit = SpreadFit(**fields, _observed=seen, _options=options, _notes=notes, _curve=curve)
        if sample.sampling is None:
            return fit
        return replace(fit, _cov=fit._robust_cov(), df_resid=sample.sampling.df(len(search.free)))


def _first_curves(problem: Problem, seen: Any) -> tuple[dict[str, float], ...]:
    """The least-squares curve; and, if that is no good start, the one in logs too."""
    p, verdict = solve(problem)
    if verdict in (Verdict.NO_GROWTH, Verdict.TOO_FEW_AGES):
        raise explain(verdict, problem, seen)
    if (
        not verdict
        and problem.curve.length(problem.groups.age[0], p) > 0.5 * problem.groups.mean[0, 0]
    ):
        return (p,)
    rough = problem.coarse()
    mean = (
        rough.groups.mean
        if rough.logs
        else np.log(np.maximum(rough.groups.mean, 1e-3 * rough.curve.size))
    )
    logs = replace(rough, groups=replace(rough.groups, mean=mean), logs=True)
    others = [solve(logs)[0]]
    if {"linf", "k"} <= set(problem.free):  # a limit can hide the bend that is really there
        others.append(solve(replace(logs, held={**logs.held, "linf": rough.curve.size}))[0])
    return (p, *others)
