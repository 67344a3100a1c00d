"""What a posterior owes to its priors: do they conflict with the data, or stand in for them?"""

import numpy as np
from scipy import special

from growthkit._input.notes import listing
from growthkit._input.telling import tell, warn
from growthkit._input.types import Array
from growthkit._numerics.parameters import Values
from growthkit._priors.priors import Priors
from growthkit._results.words.parameters import meaning

_CONFLICT = 0.025  # how often a prior that is right may be said to conflict
_UNMOVED = 0.8  # a posterior's width over its prior's, above which the data have added little


def central_width(values: Array) -> float:
    """Of the middle 68%, which for a normal distribution is two SDs."""
    return np.ptp(np.quantile(values, [0.16, 0.84]))


def against_data(priors: Priors, estimates: Values, widths: Values, lost: float) -> None:
    """`widths` are the posterior's central widths.

    `lost` is twice the log-likelihood that the best compromise loses, plus its squared distances
    from the priors. If the priors are right, it is about χ² with a degree of freedom for each.
    """
    given = {name: priors.each[name] for name in priors.given}
    if special.chdtrc(len(given), lost) < _CONFLICT:
        tail = {
            n: 0.5 - abs(prior.distribution.cdf(estimates[n]) - 0.5) for n, prior in given.items()
        }
        furthest = meaning(min(tail, key=tail.__getitem__)).label
        warn(
            "prior_conflict",
            f"The data conflict with the priors, and most with that on {furthest}. The result is a "
            "compromise that may suit neither, and its intervals are too narrow.",
            "Check the prior's units and source, and whether the curve suits these animals. Then "
            "fit without that prior, and report both results.",
        )
    unmoved = [
        n for n, prior in given.items() if widths[n] > _UNMOVED * central_width(prior.quantiles)
    ]
    if unmoved:
        tell(
            "mostly_prior",
            f"For {listing(meaning(name).label for name in unmoved)}, the estimate is little more "
            "than the prior, which these data hardly narrow. Say so, and give the prior's source.",
        )
