"""Growth that depends on covariates, and varies at random between groups."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from growthkit._ages.fit import fit_growth
from growthkit._ages.mixed.model import VARYING, MixedLikelihood, adjusted
from growthkit._ages.mixed.result import MixedFit
from growthkit._ages.mixed.study import Study, group_means, read_study
from growthkit._input.columns import as_table, column
from growthkit._input.errors import FitError, OptionError
from growthkit._input.notes import listing
from growthkit._input.options import check_option
from growthkit._input.telling import estimator, tell
from growthkit._numerics.likelihood import Maximum, Search
from growthkit._numerics.parameters import (
    POSITIVE,
    Correlation,
    Loading,
    Parameter,
    Positive,
    Values,
)
from growthkit._results.biology import warn_of_far_linf
from growthkit._results.likelihood_result import likelihood_fields

_SMALL_SD = 0.03  # above this, an SD between groups is known to within a factor
_USUAL = {"sd_linf": 0.1, "sd_k": 0.15, "corr": -0.5}  # how groups often differ, to start from


@estimator
def fit_mixed(
    age: Any,
    length: Any,
    *,
    data: Any,
    effects: Mapping[str, str | Sequence[str]] | None = None,
    random: Any = None,
    varying: str | Sequence[str] = ("linf", "k"),
    model: str = "von_bertalanffy",
    errors: str = "lognormal",
    reml: bool = True,
) -> MixedFit:
    """Fit a growth curve whose L∞ and K depend on covariates, and vary between groups.

    For a fish with covariates x in group j, such as a lake or a year class,

        ln L∞ = ln linf + Σ β x + a_j        ln K = ln k + Σ γ x + b_j

    The random effects a and b are normal, with SDs ``sd_linf`` and ``sd_k`` and correlation
    ``corr``. All groups share t0. No starting values are needed, and a group may have very few
    fish. Rows with a missing value are left out and counted in ``notes``.

    Parameters
    ----------
    age, length : str or array_like
        Names of columns in ``data``, or arrays.
    data : pandas.DataFrame
        A row for each length.
    effects : dict, optional
        The columns that act on each parameter, as in ``{"linf": ["sex"], "k": ["temperature"]}``.
        A column of numbers has a slope, and is measured from its mean over the fish. Text, or a
        pandas category, has an effect for each level but the first in sorted order.
    random : str or list of str, optional
        The column that names the groups, or several that name them together, such as
        ``["area", "year_class"]``. Without it, every fish counts as independent.
    varying : str or sequence of str
        Which of ``"linf"`` and ``"k"`` have random effects.
    model : {"von_bertalanffy", "gompertz", "logistic"}
        The curve, as in ``fit_growth``.
    errors : {"lognormal", "normal"}
        Whether the residuals' SD is in proportion to length, or the same for all lengths.
    reml : bool
        Whether to estimate the variances by restricted maximum likelihood (REML). Plain maximum
        likelihood makes them too small when there are few groups.

    Returns
    -------
    MixedFit
        ``linf`` and ``k`` describe the median group, at the mean of each numeric covariate and the
        first level of each other. An effect, such as ``"k:temperature"`` or ``"linf:sex[M]"``, is
        on the log scale, where 0.04 is about 4%. So are ``sd_linf``, ``sd_k``, and with lognormal
        errors the residuals' ``sd``.

    Raises
    ------
    DataError
        If effects are confounded, or there are too few groups to measure how groups differ.
    FitError
        If the data do not determine the curve or an effect.

    Notes
    -----
    A covariate that varies mostly between groups is tested on the groups' degrees of freedom, and
    any other on those of the fish. All the levels of a category are tested together. With
    ``reml=False``, the variances are multiplied by the number of groups over their degrees of
    freedom, so the standard errors are a little larger than those of R's ``nlme``.

    There is a warning if a covariate comes from a few sites that have no random effect. The
    result's ``aic`` can be compared with that of any other fit to the same fish, including one by
    ``fit_growth``.

    References
    ----------
    Pinheiro, J. C. and Bates, D. M. (1995). Approximations to the log-likelihood function in the
    nonlinear mixed-effects model. Journal of Computational and Graphical Statistics 4, 12–35.

    Examples
    --------
    Twelve simulated lakes, in which K rises by 5% for each degree:

    >>> import numpy as np, pandas as pd
    >>> rng = np.random.default_rng(1)
    >>> lake = np.repeat(range(12), 30)
    >>> fish = pd.DataFrame({"lake": lake, "warmth": 10 + lake, "age": rng.integers(1, 13, 360)})
    >>> k = 0.25 * np.exp(0.05 * (lake - 5.5) + rng.normal(0, 0.1, 12)[lake])
    >>> fish["length"] = 500 * (1 - np.exp(-k * (fish.age + 0.5))) * rng.lognormal(0, 0.07, 360)
    >>> fit = fit_mixed(
    ...     "age", "length", data=fish, effects={"k": ["warmth"]}, random="lake", varying="k"
    ... )
    >>> fit.conf_int().loc["k:warmth"].round(2).to_dict()
    {'lower': 0.02, 'upper': 0.07}
    """
    check_option("model", model, ["von_bertalanffy", "gompertz", "logistic"])
    check_option("errors", errors, ["lognormal", "normal"])
    effects = effects or {}
    if not isinstance(effects, Mapping):
        raise OptionError("bad_effects", 'Write effects= as in {"k": ["temperature", "sex"]}.')
    for name in [*effects, *np.ravel(varying).tolist()]:
        check_option("parameter", name, VARYING)
    varying = [name for name in VARYING if name in varying and random is not None]

    # One curve through all the fish checks the ages and lengths, and gives the search its start.
    data = as_table(data)
    columns = column(age, data, "age"), column(length, data, "length")
    pooled = fit_growth(*columns, model=model, errors=errors)
    study = read_study(columns, data, effects, random, varying)
    observed = study.observed

    start = dict(pooled.params, sd=(pooled.ssr / pooled.nobs) ** 0.5, **_USUAL)
    likelihood = _likelihood(study, pooled)
    best = plain = _maximise(likelihood, dict.fromkeys(study.design, 0) | start)
    inflation = study.units / study.df  # as for a regression's variance; REML needs none
    if reml and varying:
        products = likelihood.fixed_products(plain.estimates)
        best = _maximise(replace(likelihood, products=products), plain.estimates)
        inflation = 1

    if unknown := [name for name in best.undetermined if name not in _USUAL]:
        raise FitError(
            "undetermined",
            f"The data do not determine {listing(unknown)}.",
            "Each category needs both young fish and fish whose growth has slowed. Merge the "
            "small ones, or leave a column out of `effects=`.",
        )
    warn_of_far_linf(adjusted(best.estimates, study.design)["linf"].max(), observed.y.max())
    if any(map(best.on_bound, best.estimates)):
        tell(
            "variance_on_bound",
            "An SD between groups is estimated as 0, or their correlation as ±1. That is "
            "ordinary when the groups are few, small or alike. But they may differ more than "
            "their own curves and intervals suggest, so distrust an effect that is only just "
            "significant.",
        )
    return MixedFit(
        **likelihood_fields(best, observed.x.size, study.df, inflation),
        _curve=likelihood.curve,
        _observed=observed,
        _study=study,
        _plain=plain,
        _in_logs=pooled._in_logs,
        _inputs=(observed.x, observed.y, study.group, *study.design.values()),
    )


def _likelihood(study: Study, pooled: Any) -> MixedLikelihood:
    """Give each parameter its scale, and merge the fish into cells."""
    curve = pooled._curve
    kinds = {"linf": Positive(1), "k": Positive(1), curve.location: Parameter(curve.span / 10)}
    kinds |= {name: Parameter(1 / values.std()) for name, values in study.design.items()}
    kinds |= {f"sd_{name}": Loading(_SMALL_SD, POSITIVE) for name in study.varying}
    if len(study.varying) == 2:
        kinds["corr"] = Correlation(1, (-1, 1))
    kinds["sd"] = Positive(1)

    rows = np.column_stack([study.group, study.observed.x, *study.design.values()])
    cells, cell, count = np.unique(rows, axis=0, return_inverse=True, return_counts=True)
    group, age, *columns = cells.T
    design = dict(zip(study.design, columns, strict=True))
    y = pooled._on_scale(study.observed.y)
    mean = group_means(y, cell)
    within = ((y - mean[cell]) ** 2).sum()
    return MixedLikelihood(
        curve,
        pooled._in_logs,
        group.astype(int),
        age,
        design,
        count,
        mean,
        within,
        np.zeros((study.groups.size, 2)),  # the first search for the modes starts from zero
        kinds,
    )


def _maximise(likelihood: MixedLikelihood, start: Values) -> Maximum:
    """The maximum, with its SDs made positive, and any that is all but zero made so."""
    search = Search(likelihood, {})
    # The likelihood is level at an SD of 0 or a correlation of ±1, so start a little way off.
    (point,), (deviance,) = search.climb(search.point(start)[None] - 0.01, enough=1e-7)
    p = search.natural(point)
    for name in p.keys() & {"sd_linf", "sd_k"}:
        sd = p[name].round(6)
        p["corr"] = np.round(p.get("corr", 0) * np.sign(sd), 6)
        p[name] = abs(sd)
    return Maximum(search, search.point(p), -deviance / 2)
