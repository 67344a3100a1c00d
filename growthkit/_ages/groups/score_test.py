"""A test that groups share parameters, which holds however unevenly the fish scatter.

Fit the hypothesis, and linearise the curve there. Freeing each group's parameters would then lower
the sum of squares by r'Pr, for residuals r and a projection P. That is the top of Kimura's F. If
the hypothesis is true, each residual could as well have had the other sign, and over all such
changes of sign the drop has

    mean = Σ Pᵢᵢ vᵢ        variance = 2 Σ Pᵢⱼ² vᵢ vⱼ (i ≠ j)

where vᵢ = rᵢ² / (1 − leverage) is each fish's own variance. The p-value is that of the scaled χ²
with this mean and variance. So it is a wild bootstrap, worked out and not drawn.
"""

import numpy as np
from scipy import linalg, special

from growthkit._input.types import Array, immutable
from growthkit._numerics.tools import span

_NEGLIGIBLE = 1e-8


def score_test(
    resid: Array, design: Array, group: Array, rounding: float = 0.0, shared: Array | bool = True
) -> float:
    """The p-value for the groups sharing the `shared` columns of `design`, by default all.

    `group` numbers each row's group. A sum of squares below `rounding` is no evidence. The answer
    is NaN when the hypothesis fits whatever separate curves can.
    """
    if not (np.isfinite(resid).all() and np.isfinite(design).all()):
        return np.nan
    model = _linear_model(resid, design, group, np.full(design.shape[1], shared))
    alike = np.ones(len(model.bases))
    if model.null(alike).shape[1] >= len(model.owner):
        return np.nan
    left, variances = model.refit(alike)
    if sum(part @ part for part in left) <= rounding:
        return 1.0
    # A noisy group drags the common curve, which would hide its own scatter and swell the others'.
    # So refit with each group's precision, steadied by one fish of average variance.
    for _ in range(2):
        average = np.concatenate(variances).mean()
        weights = np.array([average * (v.size + 1) / (v.sum() + average) for v in variances])
        variances = model.refit(weights)[1]
    # Unweighted, one noisy group can drown a difference between the rest. Weighted, one group far
    # from the rest passes for noisy. The harmonic mean is at most twice the smaller p-value.
    plain, weighted = (model.p_value(variances, w) for w in (alike, weights))
    return 2 / (1 / plain + 1 / weighted) if min(plain, weighted) > 0 else 0.0


@immutable
class _LinearModel:
    """Separate curves as an orthonormal basis for each group, and the hypothesis in those bases.

    No matrix then has more than a few columns for each fish.
    """

    parts: list[Array]  # each group's residuals
    bases: list[Array]
    hypothesis: Array  # a row for each column of the bases
    owner: Array  # whose each row is

    def null(self, weights: Array) -> Array:
        rank = span(self.hypothesis).shape[1]
        weighted = np.sqrt(weights[self.owner, None]) * self.hypothesis
        return np.linalg.svd(weighted, full_matrices=False)[0][:, :rank]

    def _coordinates(self, weights: Array) -> Array:
        return np.sqrt(weights[self.owner]) * np.concatenate(
            [part @ basis for part, basis in zip(self.parts, self.bases, strict=True)]
        )

    def _leverages(self, null: Array) -> list[Array]:
        rows = (null[self.owner == g] for g in range(len(self.bases)))
        return [((b @ (r @ r.T)) * b).sum(1) for b, r in zip(self.bases, rows, strict=True)]

    def refit(self, weights: Array) -> tuple[list[Array], list[Array]]:
        """Each group's residuals from the hypothesis, and the variances that they imply."""
        null = self.null(weights)
        fitted = null @ (self._coordinates(weights) @ null) / np.sqrt(weights[self.owner])
        left = [part - self.bases[g] @ fitted[self.owner == g] for g, part in enumerate(self.parts)]
        spare = (np.maximum(1 - h, _NEGLIGIBLE) for h in self._leverages(null))
        return left, [r**2 / share for r, share in zip(left, spare, strict=True)]

    def p_value(self, variances: list[Array], weights: Array) -> float:
        null = self.null(weights)
        projection = np.eye(len(null)) - null @ null.T
        drop = ((projection @ self._coordinates(weights)) ** 2).sum()
        blocks = []
        diagonal = []
        for g, leverage in enumerate(self._leverages(null)):
            basis = self.bases[g]
            variance = weights[g] * variances[g]
            blocks.append((basis.T * variance) @ basis)
            diagonal.append(((basis**2).sum(1) - leverage) * variance)
        product = projection @ linalg.block_diag(*blocks)
        mean = product.trace()
        half_variance = (product * product.T).sum() - sum(d @ d for d in diagonal)
        if half_variance <= _NEGLIGIBLE * mean**2:  # no change of sign would alter the drop
            return 1.0
        return special.chdtrc(mean**2 / half_variance, drop * mean / half_variance)


def _linear_model(resid: Array, design: Array, group: Array, shared: Array) -> _LinearModel:
    members = [group == code for code in np.unique(group)]
    size = np.linalg.norm(design, axis=0)
    designs = [design[rows] / np.where(size > 0, size, 1) for rows in members]
    bases = [span(part) for part in designs]
    small = [basis.T @ part for basis, part in zip(bases, designs, strict=True)]
    common = np.vstack([part[:, shared] for part in small])
    own = linalg.block_diag(*(span(part[:, ~shared]) for part in small))
    owner = np.repeat(np.arange(len(small)), [len(part) for part in small])
    return _LinearModel([resid[rows] for rows in members], bases, np.hstack([common, own]), owner)
