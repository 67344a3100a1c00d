"""Draws from a posterior, by emcee's ensemble of walkers, with nothing for the user to tune.

    posterior ∝ likelihood × prior × |∂parameters / ∂coordinates|

The walkers move in the engine's working coordinates, in which a posterior is nearly round. But the
engine takes an SD near zero as a variance, where its density has a spike that walkers stick to. So
they move in the square root of that coordinate.
"""

from functools import partial

import numpy as np

from growthkit._input.errors import FitError
from growthkit._input.types import Array, quietly
from growthkit._numerics.likelihood import Search
from growthkit._numerics.parameters import Spread
from growthkit._numerics.progress import progress
from growthkit._priors.priors import Priors

EFFECTIVE_DRAWS = 2000
_WALKERS = 256
_STEPS = 100  # between two looks at the effective number of draws
_MOST_STEPS = 3000
_KEPT = 10_000


def log_posterior(positions: Array, search: Search, priors: Priors, rooted: Array) -> Array:
    """At each walker's position, up to a constant. `rooted` marks the square roots."""
    points = np.where(rooted, positions**2, positions)
    inside = search.inside(points, 2e-6)
    nudged = search.natural(inside[:, None] + 1e-6 * np.eye(points.shape[1] + 1)[:, 1:])
    values = np.stack([nudged[name] for name in search.free], axis=-1)
    volume = np.linalg.slogdet(values[:, 1:] - values[:, :1])[1]
    volume += np.log(positions[:, rooted]).sum(1)
    distances = priors.distances({name: column[:, 0] for name, column in nudged.items()})
    found = volume - sum(distance**2 for distance in distances.values()) / 2
    possible = np.isfinite(found) & (inside == points).all(1)
    if possible.any():
        found[possible] -= search.costs(points[possible]) / 2
    return np.where(possible & np.isfinite(found), found, -np.inf)


def sample(
    search: Search, priors: Priors, starts: Array, rng: np.random.Generator
) -> tuple[Array, float]:
    """Points drawn from the posterior, and how many independent draws they are worth."""
    import emcee

    rooted = np.array([isinstance(search.model.parameters[name], Spread) for name in search.free])
    height = partial(log_posterior, search=search, priors=priors, rooted=rooted)

    # The walkers set out near the best of the starts, and soon spread to the posterior's size.
    starts = search.inside(starts, 0.03)
    starts = np.where(rooted, np.sqrt(starts), starts)
    start = starts[height(starts).argmax()]
    scattered = rng.normal(start, 0.003, (8 * _WALKERS, start.size))
    scattered = scattered[np.isfinite(height(scattered))]
    if len(scattered) < _WALKERS:
        raise FitError(
            "impossible_prior",
            "No curve that the priors allow could have produced these data. Check their units.",
        )

    # A walker steps along the line between two others, or jumps to somewhere near one of them.
    moves = [emcee.moves.DEMove(sigma=0.3), emcee.moves.KDEMove()]
    walkers = emcee.EnsembleSampler(_WALKERS, start.size, height, moves=moves, vectorize=True)
    seed = np.random.RandomState(rng.integers(2**32)).get_state()
    state = walkers.run_mcmc(emcee.State(scattered[:_WALKERS], random_state=seed), _STEPS)
    for _ in progress(range(_MOST_STEPS // _STEPS - 1), "Sampling"):
        state = walkers.run_mcmc(state, _STEPS, skip_initial_state_check=True)
        chain = walkers.get_chain(discard=max(walkers.iteration // 3, _STEPS))
        chain = np.where(rooted, chain**2, chain)
        effective = effective_draws(search.values(chain))
        if effective >= EFFECTIVE_DRAWS:
            break
    return rng.permutation(chain.reshape(-1, start.size))[:_KEPT], effective


@quietly()
def effective_draws(chain: Array) -> float:
    """The least over the parameters, for a chain of (step, walker, parameter).

    It is found twice: from the walkers' memory, and from how their averages differ, which also
    shows a walker that is stuck. Ranks stand for the values, so that a long tail does no harm.
    """
    from emcee.autocorr import integrated_time
    from scipy.stats import rankdata

    flat = chain.reshape(-1, chain.shape[2])
    ranks = rankdata(flat, axis=0).reshape(chain.shape)[..., np.ptp(flat, axis=0) > 0]
    by_memory = len(flat) / np.maximum(integrated_time(ranks, tol=0), 1)
    by_averages = chain.shape[1] * ranks.var((0, 1)) / ranks.mean(0).var(0)
    return float(np.fmin(by_memory, by_averages).min())
