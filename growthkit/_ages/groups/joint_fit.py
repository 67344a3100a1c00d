"""One curve for each of several groups, with some parameters shared between them."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from growthkit._input.types import Array, immutable
from growthkit._numerics.age_groups import AgeGroups
from growthkit._numerics.curve_search import Problem, Verdict, judge
from growthkit._numerics.curves import Curve
from growthkit._numerics.descent import descend, least_squares
from growthkit._numerics.parameters import Kinds, Values
from growthkit._numerics.tools import invert_information

Solution = Sequence[Values]  # the parameters of each group


@immutable
class JointProblem:
    """A point is the shared parameters, and then each group's own working coordinates."""

    groups: Sequence[Problem]
    shared: Kinds

    @property
    def curve(self) -> Curve:
        return self.groups[0].curve

    @cached_property
    def _stacked(self) -> tuple[Array, Array, Array, Array]:
        """Every group's ages, root weights and means end to end, and whose each is."""
        parts = [problem.groups for problem in self.groups]
        return (
            np.concatenate([part.age for part in parts]),
            np.concatenate([part.weight[0] for part in parts]) ** 0.5,
            np.concatenate([part.mean[0] for part in parts]),
            np.repeat(np.arange(len(parts)), [part.age.size for part in parts]),
        )

    def _holding(self, group: int, p: Values) -> Problem:
        return replace(self.groups[group], held={name: p[name] for name in self.shared})

    def _natural(self, points: Array) -> Values:
        """Parameters, with groups along the last axis."""
        held = {n: self.shared[n].natural(points[..., [i]]) for i, n in enumerate(self.shared)}
        own = points[..., len(self.shared) :].reshape(*points.shape[:-1], len(self.groups), -1)
        return replace(self.groups[0], held=held).natural(own)

    def _residuals(self, points: Array, _rows: Array) -> Array:
        age, root, mean, owner = self._stacked
        length = self.curve.length(
            age, {n: v[..., owner] for n, v in self._natural(points).items()}
        )
        return root * (mean - (np.log(length) if self.groups[0].logs else length))

    def _point(self, solution: Solution) -> Array:
        shared = [kind.working(solution[0][name]) for name, kind in self.shared.items()]
        own = [self._holding(g, solution[0]).point(p) for g, p in enumerate(solution)]
        return np.concatenate([shared, *own])

    def around(self, donor: Values) -> Solution:
        """A start: the donor's shared parameters, and each group's best grid point."""
        solution = []
        for group in range(len(self.groups)):
            problem = self._holding(group, donor).coarse()
            points, costs = problem.starts()
            solution.append(problem.natural(points[costs.argmin()]))
        return solution

    def solve(self, starts: Sequence[Solution]) -> tuple[Solution, float, Verdict]:
        """The best fit from any start, its sum of squares, and whether it is a finite optimum."""
        points = np.array([self._point(start) for start in starts])
        shared = [kind.working(np.array(kind.bounds)) for kind in self.shared.values()]
        own = np.tile(self._holding(0, starts[0][0]).bounds, len(self.groups))
        low, high = np.column_stack([*shared, own])
        size = points.shape[1]
        rough = replace(self, groups=[problem.coarse() for problem in self.groups])
        if rough._stacked[0].size < self._stacked[0].size:
            raced, costs = descend(
                least_squares(rough._residuals, size), points, low, high, tolerance=1e-8
            )
            given = (self._residuals(points, points) ** 2).sum(1)
            points = np.array(
                [raced[costs.argmin()], points[np.nan_to_num(given, nan=np.inf).argmin()]]
            )
        local = least_squares(self._residuals, size)
        points, costs = descend(local, points, low, high, iterations=400, tolerance=1e-13)
        best = points[[costs.argmin()]]
        p = self._natural(best)
        solution = [{name: v[0, g] for name, v in p.items()} for g in range(len(self.groups))]
        ssr = costs.min() + sum(problem.groups.within for problem in self.groups)
        ssr = max(ssr, sum(problem.rounding for problem in self.groups))
        verdict = self._verdict(solution)
        if not verdict and np.isnan(invert_information(local(best, best)[2][0])).any():
            verdict = Verdict.RUNAWAY
        return solution, ssr, verdict

    def _verdict(self, solution: Solution) -> Verdict:
        age = np.unique(self._stacked[0])
        all_ages = AgeGroups(age, np.ones((1, age.size)), np.zeros((1, age.size)))
        for group, p in enumerate(solution):
            if own := judge(self._holding(group, p), p):
                return own
            shared = judge(replace(self.groups[group], groups=all_ages), p)  # which can run off too
            if shared in (Verdict.NO_ASYMPTOTE, Verdict.RUNAWAY):
                return shared
        return Verdict.FOUND
