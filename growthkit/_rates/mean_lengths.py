"""The mean length at each age, which is what every straight-line method is given."""

from typing import Any

import numpy as np

from growthkit._ages.sample import check_enough, read_sample
from growthkit._ages.sampling.sampling_checks import unrepresentative
from growthkit._input.columns import column
from growthkit._input.rows import Observed
from growthkit._input.telling import tell
from growthkit._input.types import Array, immutable
from growthkit._numerics.curve_search import Problem, solve
from growthkit._numerics.parameters import Values
from growthkit._numerics.tools import basis_of


@immutable
class MeanLengths:
    """A sample averaged by age, with the least-squares curve that measures its scatter."""

    age: Array
    length: Array
    count: Array
    observed: Observed  # the rows, before they were averaged
    problem: Problem
    least_squares: Values
    ssr: float  # of the rows, about that curve
    df: int
    advice: str  # what to try when a straight line does badly

    @property
    def variance(self) -> Array:
        """Of each mean length."""
        return self.ssr / self.df / self.count

    def robust_variance(self) -> Array:
        """Of each mean length, from its own rows' residuals, enlarged for leverage (HC3)."""
        age = self.observed.x
        residual = self.observed.y - self.problem.expected(self.least_squares, age)
        design = self.problem.design(age, self.least_squares)
        leverage = (basis_of(design) ** 2).sum(1)
        squares = (residual / np.maximum(1 - leverage, 1e-3)) ** 2
        return np.bincount(self.age.searchsorted(age), squares) / self.count**2


def mean_lengths(age: Any, length: Any, data: Any, **held: float) -> MeanLengths:
    """Sort, average by age, and say so."""
    ages = column(age, data, "age")
    lengths = column(length, data, "length")
    sample = read_sample(ages, lengths, data, noisy=True)
    unrepresentative(
        ages,
        lengths,
        sample,
        "This method cannot allow for it; `gk.fit_growth` can, with `stratified=`.",
    )
    observed = sample.observed
    groups = sample.groups()
    problem = Problem(sample.curve("von_bertalanffy"), groups, held)
    check_enough(observed, groups.age, len(problem.free), "Add fish of other ages.")
    n = sample.size
    if groups.age.size < n:
        tell(
            "averaged",
            f"Sorted by age and averaged {n:,} rows into {groups.age.size:,} mean lengths.",
            "Each mean counts equally, however few fish it holds; `gk.fit_growth` uses every fish.",
        )
    elif (np.diff(observed.x) < 0).any():
        tell("sorted", "Sorted the rows by age.")

    best, failure = solve(problem)
    if failure:
        advice = 'Add older fish, or fix L∞ with `gk.fit_growth` and `fixed={"linf": ...}`.'
    else:
        advice = "Use `gk.fit_growth`, which suffers less from noise."
    return MeanLengths(
        groups.age,
        groups.mean[0],
        groups.weight[0],
        observed,
        problem,
        best,
        problem.ssr(best),
        n - len(problem.free),
        advice,
    )
