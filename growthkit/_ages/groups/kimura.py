"""Comparing groups by fitting every hypothesis: Kimura's χ² and F, AICc, and the robust test."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from growthkit._ages.groups.findings import Tests, hypotheses
from growthkit._ages.groups.joint_fit import JointProblem
from growthkit._ages.groups.pairs import compare_pairs, linearise
from growthkit._ages.groups.score_test import score_test
from growthkit._ages.sample import Sample
from growthkit._input.errors import DataError
from growthkit._numerics.curve_likelihood import curve_parameters
from growthkit._numerics.curve_search import Problem, Verdict, solve
from growthkit._numerics.progress import progress
from growthkit._numerics.tools import aicc, normal_loglik
from growthkit._results.each import OK

_STATUS = {
    Verdict.FOUND: OK,
    Verdict.NO_ASYMPTOTE: "no finite L∞",
    Verdict.STEP: "no finite K",
    Verdict.NO_GROWTH: "a group does not grow",
    Verdict.RUNAWAY: "no single best fit",
    Verdict.TOO_FEW_AGES: "a group has too few ages",
}


def compare_by_refitting(sample: Sample, members: dict[Any, Sample], model: str) -> Tests:
    curve = sample.curve(model)
    names = curve.names
    n = sample.size
    pooled = sample.problem(curve)
    problems = [member.problem(curve) for member in members.values()]
    # A group with fewer ages than parameters uses up only as many parameters as it has ages.
    most = sum(min(len(names), problem.groups.age.size) for problem in problems)
    if n <= most or pooled.groups.age.size < len(names):
        raise DataError(
            "too_few_rows",
            "There are too few fish, or too few ages, to compare curves.",
            "Add fish, or merge groups.",
        )
    found = _fit_hypotheses(pooled, problems)
    least = found[()][1]
    overall, pairs = compare_pairs(sample, members, model)

    tests = Tests(curve, pairs, {}, {})
    for shared in hypotheses(names):
        solution, ssr, verdict = found[shared]
        used = len(names) * len(members) - len(shared) * (len(members) - 1)
        df = most - used if used < most else np.nan
        row = tests.rows[shared] = {"parameters": used, "df": df, "status": _STATUS[verdict]}
        if verdict:
            continue
        tests.estimates[shared] = pd.DataFrame(solution, list(members))
        row["ssr"] = ssr = max(ssr, least)
        llf = normal_loglik(ssr, n)
        if sample.logs:  # back on the scale of length, as in a single fit
            llf -= sample.response.sum()
        row["aicc"] = row["delta_aicc"] = aicc(2 * (used + 1) - 2 * llf, used + 1, n)
        if used < most:
            row["chi2"] = n * np.log(ssr / least)
            row["p_chi2"] = special.chdtrc(df, row["chi2"])
            row["f"] = (ssr / least - 1) * (n - most) / df
            row["p_f"] = special.fdtrc(df, n - most, row["f"])
        if 0 < len(shared) < len(names):
            linear = linearise(pooled, members.values(), solution)
            row["p_robust"] = score_test(*linear, np.isin(names, shared))
    tests.rows[names]["p_robust"] = overall
    return tests


def _fit_hypotheses(pooled: Problem, problems: list[Problem]) -> dict[tuple[str, ...], Any]:
    """Go from most shared to least. Each starts from those it contains, so cannot fit worse."""
    names = pooled.curve.names
    typical = solve(pooled)[0]
    apart = [solve(problem, typical)[0] for problem in problems]
    middle = {name: np.median([p[name] for p in apart]) for name in names}
    donors = [p for p in [typical, middle, *apart[:6]] if np.isfinite(list(p.values())).all()]
    kinds = curve_parameters(pooled.curve)
    found: dict[tuple[str, ...], Any] = {}
    for shared in progress(sorted(hypotheses(names), key=len, reverse=True), "Comparing"):
        joint = JointProblem(problems, {name: kinds[name] for name in shared})
        starts = [
            found[more][0]
            for more in found
            if set(more) > set(shared) and len(more) == len(shared) + 1
        ]
        if shared:
            starts += map(joint.around, donors)
        else:
            starts += [apart, joint.around(typical)]
        found[shared] = joint.solve(starts)
    return found
