"""Everything that MUSSEL wrote to its .PAR, .OUT, .GEW and .UNC files, as CSV."""

from collections.abc import Iterator, Sequence
from itertools import combinations, product
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from growthkit._files.writing import to_csv, write_files
from growthkit._input.errors import DataError, FitError, OptionError
from growthkit._input.telling import warn
from growthkit._results.intervals import Contour
from growthkit._results.result import Result
from growthkit._sizes.mixture.result import MixtureFit
from growthkit._weights.length_weight import LengthWeightFit, fit_length_weight


def export_mussel(
    stem: Any,
    mixture: MixtureFit | None = None,
    length_weight: LengthWeightFit | None = None,
    *,
    alpha: float = 0.25,
    contours: Sequence[Contour] | None = None,
    overwrite: bool = False,
) -> list[Path]:
    """Write the four files that MUSSEL wrote, as CSV.

    ``<stem>_par.csv`` has the estimates and totals, ``<stem>_out.csv`` the counts at each length,
    ``<stem>_gew.csv`` the weight of each animal, and ``<stem>_unc.csv`` the contours.

    Parameters
    ----------
    stem : str or pathlib.Path
        The start of each file's name.
    mixture : MixtureFit, optional
        The result of ``fit_mixture``.
    length_weight : LengthWeightFit, optional
        The result of ``fit_length_weight``. Give either fit, or both.
    alpha : float
        Sets the profile intervals in the first file. MUSSEL's were 75% intervals.
    contours : list of Contour, optional
        By default these are MUSSEL's own choice, at 95% and 90% with the other parameters held:
        mean against SD for each class, each pair of means, and a against b.
    overwrite : bool
        Whether to replace files that exist.

    Returns
    -------
    list of pathlib.Path
        The files that were written.
    """
    if (
        not isinstance(mixture, MixtureFit | None)
        or not isinstance(length_weight, LengthWeightFit | None)
        or not (mixture or length_weight)
    ):
        raise OptionError(
            "not_a_result",
            "Give the results of gk.fit_mixture and gk.fit_length_weight, in that order; either "
            "may be None.",
        )
    tables = {}
    estimates = [_estimates(fit, alpha) for fit in (mixture, length_weight) if fit]
    totals: dict[str, float] = {}
    free = length_weight and _with_b_free(length_weight)
    if mixture:
        classes = mixture.classes
        percent = 100 * classes["count"] / classes["count"].sum()
        estimates[0]["flag"] = classes["flag"].add_prefix("mean_")
        totals |= {"animals_counted": mixture.nobs, "count_ssr": mixture.ssr}
        totals |= percent.add_prefix("percent_").items()
        tables["out"] = _by_length(mixture)
    if length_weight:
        totals |= {"animals_weighed": length_weight.nobs, "weight_ssr": length_weight.ssr}
        totals |= {f"weight_{name}": total for name, total in length_weight.total_weight.items()}
        tables["gew"] = _by_animal(length_weight)
    if mixture and length_weight:
        biomass = mixture.biomass(length_weight)["biomass"]
        totals["biomass"] = biomass.sum()
        totals |= biomass.add_prefix("biomass_").items()
        tables["out"] = tables["out"].join(
            mixture.biomass(length_weight, "length").filter(regex="weight|biomass")
        )
    if free:
        estimates.append(_estimates(free, alpha).add_suffix("_free", axis=0))
    if contours is None:
        contours = list(_usual_contours(mixture, free))
    if contours:
        tables["unc"] = pd.concat(map(_contour_rows, contours)).set_index("x_parameter")
    parameters = pd.concat([*estimates, pd.DataFrame({"estimate": totals})])
    tables = {"par": parameters.rename_axis("quantity"), **tables}
    files = {Path(f"{stem}_{name}.csv"): to_csv(table) for name, table in tables.items()}
    return write_files(files, overwrite)


def _with_b_free(fit: LengthWeightFit) -> LengthWeightFit | None:
    """MUSSEL reported a and b estimated together, beside the fit with b held."""
    if not fit._held:
        return fit
    try:
        return fit_length_weight(fit._observed.x, fit._observed.y, method=fit._options["method"])
    except (DataError, FitError) as error:
        warn("no_joint_estimate", "The files have no joint estimate of a and b.", error.note)
        return None


def _estimates(fit: Result, alpha: float) -> pd.DataFrame:
    table = pd.concat([fit.params, fit.bse, fit.conf_int(alpha, "profile")], axis=1)
    return table.assign(level=1 - alpha, half_range=(table["upper"] - table["lower"]) / 2)


def _by_length(mixture: MixtureFit) -> pd.DataFrame:
    x = mixture._all_lengths()
    parts = mixture._curves(x)
    observed = mixture._observed
    columns = {
        "counted": np.bincount(abs(observed.x[:, None] - x).argmin(1), observed.y, x.size),
        "fitted": parts.sum(0),
        **{f"fitted_{j}": part for j, part in enumerate(parts, 1)},
    }
    return pd.DataFrame(columns, pd.Index(x, name="length"))


def _by_animal(fit: LengthWeightFit) -> pd.DataFrame:
    x = fit._observed.x
    columns = {"measured": fit._observed.y, "computed": fit.predict(x)}
    table = pd.DataFrame(columns, pd.Index(x, name="length"))
    for kind, level in product(["mean", "individual"], [70, 90, 95]):
        band = fit.predict_interval(x, kind, alpha=1 - level / 100)
        for side in ("lower", "upper"):
            table[f"{kind}_{side}_{level}"] = band[side].to_numpy()
    return table


def _usual_contours(mixture: MixtureFit | None, free: LengthWeightFit | None) -> Iterator[Contour]:
    for alpha in (0.05, 0.10):
        if mixture:
            sound = mixture.classes.dropna(subset="mean_se").index
            pairs = [(f"mean_{j}", f"sd_{j}") for j in sound]
            pairs += combinations([f"mean_{j}" for j in sound], 2)
            for pair in pairs:
                yield mixture.contour(*pair, alpha, others="held")
        if free:
            yield free.contour(alpha=alpha)


def _contour_rows(contour: Contour) -> pd.DataFrame:
    x, y = contour._points.T
    return pd.DataFrame(
        {
            "x_parameter": contour.names[0],
            "y_parameter": contour.names[1],
            "level": 1 - contour.alpha,
            "others": contour.others,
            "open": contour.is_open,
            "x": x,
            "y": y,
        }
    )
