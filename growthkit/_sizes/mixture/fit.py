"""Size classes in a length-frequency sample, after Brinkman's MUSSEL.

This file has the steps. `model.py` has the equations, and `search.py` looks for their minimum.
"""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from growthkit._input.columns import column
from growthkit._input.errors import FitError
from growthkit._input.notes import listing
from growthkit._input.options import check_option
from growthkit._input.rows import Observed
from growthkit._input.telling import estimator, tell, warn
from growthkit._sizes.counts.classes import read_classes
from growthkit._sizes.counts.count_checks import uncounted
from growthkit._sizes.mixture.bounds import bounded_model, number_of_classes, read_bounds
from growthkit._sizes.mixture.checks import class_checks, find_faults
from growthkit._sizes.mixture.result import KINDS, SPREADS, MixtureFit
from growthkit._sizes.mixture.search import build_up, choose_by_bic
from growthkit._sizes.mixture.uncertainty import covariance


@estimator
def fit_mixture(
    length: Any,
    count: Any = None,
    *,
    data: Any = None,
    classes: int | str = "auto",
    method: str = "likelihood",
    spread: str = "free",
    labels: str = "middle",
    open_ends: bool = False,
    bin_width: float | None = None,
    mean_bounds: Any = None,
    sd_bounds: Any = None,
) -> MixtureFit:
    """Split a length distribution into normal size classes, ordered by their means.

    The number of animals of length l is a sum of normal curves, one for each size class::

        N(l) = Σ count_i × normal(l; mean_i, sd_i)

    No starting values are needed, and the answer is the same on every run.

    Parameters
    ----------
    length : array_like or str
        Each animal's length or, with ``count``, the length of each length class.
    count : array_like or str, optional
        The number of animals in each length class.
    data : pandas.DataFrame, optional
        The table in which to look up the names of columns.
    classes : int or "auto"
        The number of size classes. ``"auto"`` takes the number whose likelihood has the lowest BIC.
    method : {"likelihood", "least_squares"}
        ``"likelihood"`` is multinomial, and uses each length class's exact probability.
        ``"least_squares"`` is MUSSEL's method: it sets the counts against density × width, and
        includes the empty length classes.
    spread : {"free", "equal", "proportional"}
        Whether the SDs are free, all equal, or proportional to the means.
    labels : {"middle", "lower", "upper"}
        Whether a length names the middle of its length class, or the lower or upper edge.
    open_ends : bool
        Whether the first and last length classes hold all smaller and all larger animals.
    bin_width : float, optional
        Count the animals in length classes this wide. By default, the width is the step in which
        the lengths were recorded.
    mean_bounds, sd_bounds : tuple or list of tuple, optional
        One ``(low, high)`` for all the size classes, or a list with such a pair for each.

    Returns
    -------
    MixtureFit
        Its parameters are ``mean_1``, ``sd_1``, ``count_1``, ``mean_2`` and so on, and its
        ``classes`` has a row for each size class.

    Raises
    ------
    DataError
        If the lengths cannot be counted in classes, if too few length classes have animals for
        so many parameters, or if the options contradict each other.
    FitError
        If no mixture within the bounds can produce the lengths.

    Notes
    -----
    Raw lengths are counted in the step in which they were recorded, or in at most about 120 wider
    length classes. A table of counts must have length classes of one width, and any that are absent
    are taken to be empty. ``classes="auto"`` tries up to 12 size classes, and uses the likelihood's
    BIC with either method. By default an SD cannot fall below 0.3 of a length class, or 0.5 for
    least squares.

    A size class is flagged as:

    - on a bound, if its mean or its SD is;
    - nearly empty, if it has under 5 animals and under a tenth of the sample;
    - a spike, if its SD is under half a length class, or is under a fifth of the others' while it
      has under a tenth of the animals;
    - not separable, if it is under 1 SD from a neighbour, or under 2 SDs with a count whose
      standard error is over a third of it.

    References
    ----------
    Brinkman, A. G. (1993). Estimation of length and weight growth parameters in populations with
    a discrete reproduction characteristic. IBN Research Report 93/5.

    Examples
    --------
    >>> import growthkit as gk
    >>> mussels = gk.datasets.load("mussel_lengths")
    >>> fit = fit_mixture("length", "count", data=mussels, method="least_squares")
    >>> fit.params.round(2).to_dict()
    {'mean_1': 20.55, 'sd_1': 3.9, 'count_1': 138.43}
    """
    check_option("method", method, ["likelihood", "least_squares"])
    check_option("spread", spread, SPREADS)
    mean_bounds = read_bounds("mean_bounds", mean_bounds)
    sd_bounds = read_bounds("sd_bounds", sd_bounds)
    n_classes = number_of_classes(classes, mean_bounds, sd_bounds)

    # 1. Count the animals in length classes.
    table = read_classes(length, count, data, labels, open_ends, bin_width)
    if count is None:
        uncounted(column(length, data, "length"), data)

    # 2. Search for the best mixture. The likelihood chooses the number of size classes.
    model_with = partial(bounded_model, table, spread, mean_bounds, sd_bounds)
    selection = None
    if n_classes is None:
        selection, model, point = choose_by_bic(model_with(1, likelihood=True))
        if rivals := list(selection.query("0 < delta_bic < 4").index):
            tell(
                "close_bic",
                f"BIC hardly tells this from {listing(rivals, last='or')} classes. The intervals "
                "take the number of classes as known.",
            )
    if n_classes is not None or method != "likelihood":
        model = model_with(n_classes or model.k, likelihood=method == "likelihood")
        *_, (model, point, _) = build_up(model, model.k)  # with one size class, then two, and so on

    # 3. Finish the descent, and number the size classes from the smallest.
    (point,), (cost,) = model.minimise(point[None], iterations=2000)
    if not np.isfinite(cost):
        raise FitError(
            "impossible_data",
            "No mixture within these bounds can produce the lengths. Widen the bounds.",
        )
    order = np.argsort(point[: model.k])
    estimates = model.estimates(point)[order]
    model = replace(model, mean_bounds=model.mean_bounds[order], sd_bounds=model.sd_bounds[order])
    point = model.pack(*estimates.T)

    # 4. Find the errors, and warn of any size class that may be an artefact.
    cov = covariance(model, point) * model.dispersion(cost)
    faults = find_faults(model, estimates, cov)
    for check in class_checks(estimates, faults):
        if check.flagged:
            warn("faulty_class", check.meaning, check.advice)

    if not model.likelihood:
        tell(
            "narrow_least_squares",
            "Least squares treats large and small counts as equally precise, so its Wald and "
            "profile intervals are too narrow.",
            'Use `conf_int(method="bootstrap")`, or `method="likelihood"`.',
        )
    names = [f"{kind}_{j + 1}" for j in range(model.k) for kind in KINDS]
    rows = pd.Index(table.middles, name="length")
    return MixtureFit(
        model,
        point,
        cost,
        faults,
        selection,
        nobs=round(model.total),
        df_resid=model.df_resid,
        _estimates=dict(zip(names, estimates.ravel().tolist(), strict=True)),
        _cov=cov,
        _observed=Observed(table.middles, table.counts, rows, table.label, "number of animals"),
    )
