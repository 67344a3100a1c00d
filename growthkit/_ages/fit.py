"""Growth curves from length at age, without starting values.

`fit_growth` reads and checks the sample, fits the curve, and then looks for a size limit that
nobody mentioned. The usual fit is in `least_squares.py`. With a length limit or a CV, least squares
will not do, and the fit is in `likelihood.py`.
"""

from typing import Any

from growthkit._ages.least_squares import fit_least_squares, schnute_birth
from growthkit._ages.likelihood import fit_spread
from growthkit._ages.result import GrowthFit, GrowthPosterior, SpreadFit
from growthkit._ages.sample import Sample
from growthkit._ages.sampling.options import read_design
from growthkit._ages.sampling.size_limit import size_limit
from growthkit._input.errors import OptionError
from growthkit._input.options import check_option
from growthkit._input.telling import estimator
from growthkit._input.types import Fixed, Seed
from growthkit._numerics.curves import CURVES
from growthkit._priors.result import with_priors


@estimator
def fit_growth(
    age: Any,
    length: Any,
    *,
    data: Any = None,
    model: str = "von_bertalanffy",
    errors: str = "normal",
    weights: Any = None,
    fixed: Fixed = None,
    stratified: Any = None,
    min_length: Any = None,
    max_length: Any = None,
    cluster: Any = None,
    priors: Any = None,
    rng: Seed = None,
) -> GrowthFit | SpreadFit:
    """Fit a growth curve to length at age.

    The default curve is von Bertalanffy's::

        L(t) = L∞ (1 − exp(−K (t − t0)))

    The search is global, needs no starting values and works in any units. Rows with a missing
    value are left out and counted in ``notes``.

    Parameters
    ----------
    age, length : array_like or str
        The age and the length of each fish, or the names of their columns in ``data``.
    data : pandas.DataFrame, optional
        The table that holds the named columns.
    model : {"von_bertalanffy", "gompertz", "logistic", "schnute", "seasonal"}
        The curve. Von Bertalanffy's has the parameters linf, k and t0, and the Gompertz and
        logistic curves have linf, k and ti. Schnute's has l1 and l2, the lengths at the youngest
        and oldest ages, and a and b. The seasonal curve has linf, k, t0, c and ts, and needs ages
        in fractional years.
    errors : {"normal", "lognormal", "cv", "two_cvs"}
        The error model: ``"normal"`` for a constant variance, ``"lognormal"`` or ``"cv"`` for
        an SD in proportion to length, and ``"two_cvs"`` for a CV that changes from the youngest
        fish to the oldest.
    weights : array_like or str, optional
        Each row's precision, such as the number of fish behind a mean length.
    fixed : dict, optional
        Parameters to fix, such as ``{"t0": 0}``, or the length at birth, ``{"l0": 55}``.
    stratified : float or dict, optional
        If so many fish were aged from each length bin, give the width of the bins. The rows with
        no age are then the rest of the measured sample. Or give a table of the form
        ``{lower edge: number measured}``.
    min_length, max_length : float, array_like or str, optional
        If only fish within a size limit were kept, give it as a number, or as a column with a
        limit for each row.
    cluster : array_like, str or list of str, optional
        A column that names the haul, or the fish when each has several lengths. If numbers start
        again at each site, list both columns, as in ``["site", "fish"]``.
    priors : dict or another fit, optional
        What was known beforehand, by parameter: a normal distribution's mean and SD, as in
        ``{"linf": (300, 25)}``, or a frozen distribution from ``scipy.stats``. Or another fit,
        whose L∞ and K are then the prior. Other parameters get wide defaults, which the summary
        states. The result is then also a ``PosteriorFit``. A prior on ``"l0"``, the length at
        birth, writes the curve in terms of it.
    rng : int or numpy.random.Generator, optional
        With ``priors``, a seed that makes the posterior's draws repeatable.

    Returns
    -------
    GrowthFit or SpreadFit
        A ``GrowthFit`` from least squares or, with a length limit or a CV, a ``SpreadFit`` from
        maximum likelihood.

    Raises
    ------
    DataError
        If a column or an option cannot be used, or there are too few ages.
    NoAsymptoteError
        If the lengths do not level off, so that L∞ has no finite estimate.
    FitError
        If the curve has no finite best fit for any other reason.

    Notes
    -----
    The other curves are Gompertz's, L∞ exp(−exp(−K (t − ti))), and the logistic, L∞ / (1 + exp(−K
    (t − ti))). The seasonal curve is Somers's, with an amplitude ``c`` from 0 to 1. When ``l0`` is
    fixed it replaces ``t0`` or ``ti``; in Schnute's curve the first age becomes 0, and ``l1`` is
    fixed.

    The data are reduced to the weight and the mean length of each distinct age. The plain von
    Bertalanffy fit searches over K alone, across its whole range. Other fits descend from a grid of
    starting values, and from the simpler curves that they contain. The bootstrap resamples fish,
    and for those other fits it starts from the estimate.

    There is no asymptote if the best K times the range of ages is under 10⁻⁴, or if L∞ is over 10⁶
    times the length at the oldest age. If the curve explains less than chance would, 40 or more
    fish are refused as showing no growth, and fewer get a warning.

    The options work as follows:

    - ``errors="cv"`` adds the parameter ``cv``. ``"two_cvs"`` adds ``cv_young`` and ``cv_old``, at
      the extreme ages, and the CV between them is linear in mean length.
    - With ``weights``, a prediction interval is for a fish with the sample's average variance.
      Weights cannot be combined with ``stratified`` or a size limit.
    - With ``stratified``, bins begin at whole multiples of their width. Each aged fish is weighted
      by the number measured over the number aged in its bin, and the standard errors allow for both
      phases of sampling.
    - With a size limit, each fish's density is divided by its chance of passing the limit, and
      normal errors add the parameter ``sd``. Fish beyond the limit are left out. A limit that lies
      on the step in which lengths were recorded moves out by half a step, since whole lengths of 18
      and up were really cut at 17.5.
    - ``cluster`` gives sandwich standard errors and a bootstrap of whole clusters, with one degree
      of freedom fewer than there are clusters.
    - With ``stratified`` or ``cluster``, Wald and robust intervals are the same, and profile
      intervals are scaled by the design effect. The AIC charges each parameter its design effect,
      and the checks are Wald tests that follow the design.

    The fit also looks for sampling designs that were not declared:

    - It suggests ``stratified`` if a fifth or more of the fish have no age, and their lengths
      differ from those of the aged fish at the 2% level.
    - It suggests ``min_length`` if a limit at the shortest fish raises the log-likelihood by 6 and
      moves a parameter by a standard error. The rise must hold with any fixed parameter set free.
      If a limit was given and the fish stop short of it, the warning names the length at which they
      stop.
    - Under a size limit, it suggests ``errors="two_cvs"`` if that raises the log-likelihood and
      moves a parameter by a standard error. This is a warning if the rise is 2 or more, and
      otherwise a note.
    - It suggests ``cluster`` if a column that is named like an identifier repeats with rising ages
      and lengths, alone or within another column such as the site. With fewer than five animals, a
      note suggests ``fit_sde`` instead.

    References
    ----------
    Sahinler, S. and Can, M. F. A better way for direct estimation of the von Bertalanffy growth
    parameters for fish.

    Examples
    --------
    >>> fit = fit_growth([1.5, 2.5, 3.5, 4.5, 5.5], [18, 24, 29, 32, 35])
    >>> fit.params.round(3).to_dict()
    {'linf': 43.187, 'k': 0.278, 't0': -0.435}
    """
    check_option("model", model, CURVES)
    sample = read_design(
        age, length, data, errors, stratified, min_length, max_length, cluster, weights=weights
    )
    if priors is None:
        fit = fit_sample(sample, model, fixed)
    elif sample.design:
        raise OptionError(
            "priors_with_design",
            "",
            "A prior cannot go with `stratified=` or `cluster=`. Bayes's rule needs a true "
            "likelihood, and theirs would count the fish as worth more than they are.",
        )
    else:
        fit = fit_spread(sample, model, fixed, priors)
        if model == "schnute":
            priors = schnute_birth(priors)
        fit = with_priors(fit, GrowthPosterior, priors, rng)
    size_limit(fit)
    return fit


def fit_sample(sample: Sample, model: str, fixed: Any) -> GrowthFit | SpreadFit:
    """By likelihood or by least squares, with errors that follow the sample's design."""
    method = fit_spread if sample.by_likelihood else fit_least_squares
    fit = method(sample, model, fixed)
    return fit if sample.design is None else fit.of(fit, sample.design)


fit_alone = estimator(fit_sample)  # one of a comparison's fits, which has notes of its own
