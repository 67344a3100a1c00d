"""The result of comparing groups."""

from typing import Any

import numpy as np
import pandas as pd

from growthkit._ages import drawing
from growthkit._ages.groups.findings import conclude
from growthkit._ages.groups.intervals import curve_band, parameter_intervals
from growthkit._ages.result import GrowthFit, SpreadFit
from growthkit._ages.sample import Sample
from growthkit._ages.words import CITED_CURVES, how_fitted
from growthkit._input.options import check_alpha, check_option
from growthkit._input.rows import Observed
from growthkit._input.types import Axes, immutable
from growthkit._numerics.curves import Curve
from growthkit._results.description import NUMBERS, Described, Description, readable
from growthkit._results.words.citations import cite
from growthkit._results.words.parameters import heading

SEPARATE = "separate"
ONE_CURVE = "one curve"
_MOST_PAIRS = 15  # in a summary


@immutable
class GroupComparison(Described):
    """Tests of whether groups grow differently, as returned by ``compare_groups``."""

    _table: pd.DataFrame
    _pairs: pd.DataFrame
    _differing: list[str]  # parameters
    _estimates: dict[str, pd.DataFrame]
    _fits: dict[Any, GrowthFit | SpreadFit]
    _members: dict[Any, Observed]
    _sample: Sample
    _label: Any
    _curve: Curve
    _by_wald: bool  # a sampling option or a fixed parameter rules out the usual tests

    _shares_axes = True

    @property
    def table(self) -> pd.DataFrame:
        """A row for each hypothesis: ``ssr``, χ², F, AICc, ``status`` and ``p_robust``."""
        return self._table.copy()

    @property
    def p_value(self) -> float:
        """The robust test of one curve for all groups, on which the conclusion rests."""
        return float(self._table.loc[ONE_CURVE, "p_robust"])

    @property
    def pairwise(self) -> pd.DataFrame:
        """A row for each pair of groups, ``first`` and ``second``, tested without the others.

        Judge by ``p_adjusted``: it is ``p_value`` with Holm's allowance for the number of pairs,
        and is never below the overall p-value. ``overlap`` is the smaller of the two groups' shares
        of fish within the ages that both span, and ``p_overlap`` tests those fish alone.
        """
        return self._pairs.copy()

    @property
    def fits(self) -> dict[Any, GrowthFit | SpreadFit]:
        """The whole result of each group that can be fitted alone."""
        return dict(self._fits)

    @property
    def best(self) -> str:
        """The hypothesis with the lowest AICc, which assumes that all fish have one variance."""
        return str(self._table["delta_aicc"].idxmin())

    @property
    def conclusion(self) -> str:
        """The finding, in words."""
        test = "robust Wald test" if self._by_wald else "robust score test"
        return conclude(test, self.p_value, self._pairs, self._differing)

    def estimates(self, hypothesis: str = SEPARATE) -> pd.DataFrame:
        """Each group's parameters under one hypothesis.

        Parameters
        ----------
        hypothesis : str
            The name of a row of ``table``, such as ``"same k"``.

        Returns
        -------
        pandas.DataFrame
            A row for each group, and a column for each parameter.
        """
        check_option("hypothesis", hypothesis, dict.fromkeys([SEPARATE, *self._estimates]))
        if hypothesis in self._estimates:
            return self._estimates[hypothesis].copy()
        values = self.conf_int()["estimate"].to_numpy().reshape(len(self._members), -1)
        groups = pd.Index(list(self._members), name=self._label)
        return pd.DataFrame(values, groups, self._curve.names, copy=True)

    def conf_int(self, alpha: float = 0.05) -> pd.DataFrame:
        """Confidence intervals for the parameters of separate curves.

        The errors and intervals allow for scatter that differs between groups and with length.

        Parameters
        ----------
        alpha : float
            The share of the time that an interval may miss: 0.05 gives 95% intervals.

        Returns
        -------
        pandas.DataFrame
            A row for each group and parameter, with the columns ``n``, ``estimate``, ``se``,
            ``lower`` and ``upper``. A group with no curve of its own has only ``n``.
        """
        check_alpha(alpha)
        names = self._curve.names
        parts = []
        for name, member in self._members.items():
            part = pd.DataFrame(None, names, NUMBERS, float)
            if name in self._fits:
                part = parameter_intervals(self._fits[name], self._curve, alpha, self._by_wald)
            part.insert(0, "n", member.x.size)
            parts.append(part)
        levels = [pd.Index(list(self._members), tupleize_cols=False), names]
        index = pd.MultiIndex.from_product(levels, names=[self._label, "parameter"])
        return pd.concat(parts).set_axis(index)

    def plot(self, ax: Any = None) -> Axes:
        """Draw the fish, and the separate curves of ``conf_int()`` with their 95% intervals.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default a new figure is made.

        Returns
        -------
        matplotlib.axes.Axes
            The axes that were drawn on.
        """
        bands = {name: curve_band(fit, self._by_wald) for name, fit in self._fits.items()}
        return drawing.groups(self._members, bands, ax)

    def _describe(self) -> Description:
        pairs = self._pairs
        curve = self._curve.title
        limits = self.conf_int()
        limits.insert(0, "parameter", limits.index.get_level_values(1))
        tables = {
            f"Separate {curve} curves, with 95% robust confidence intervals": limits.droplevel(1)
        }
        methods = how_fitted(
            f"The {CITED_CURVES[self._options['model']]} was fitted to the lengths at age of each "
            f"group of {self._label}",
            self._sample,
        )
        if self._by_wald:
            test = "by a Wald test of their fitted lengths at age, with sandwich errors."
            intervals = "were Wald intervals"
        else:
            test = (
                "by a heteroscedasticity-robust score test, with Satterthwaite's χ² approximation "
                "to its wild-bootstrap distribution. Its p-value was the harmonic mean of those "
                "with and without a weight for each group's variance. "
                f"Likelihood-ratio and F tests {cite('Kimura')}, which assume one "
                "variance, were tabulated beside it."
            )
            intervals = "used HC2 sandwich errors, with Satterthwaite's degrees of freedom"
        methods.append(f"The hypothesis of one curve for all groups was tested {test}")
        if len(pairs) > 1:
            methods.append(
                f"Tests of pairs of groups were adjusted for their number {cite('Holm')}."
            )
            caption = "Pairs of groups, to be judged by p_adjusted"
            if len(pairs) > _MOST_PAIRS:
                caption += f" (the clearest {_MOST_PAIRS} of {len(pairs)} in pairwise)"
                pairs = pairs.sort_values("p_value", kind="stable").head(_MOST_PAIRS)
            tables[caption] = pairs.set_index("first")
        caption = "Hypotheses against separate curves; only p_robust allows for unequal variance"
        tables[caption] = self._table.dropna(axis=1, how="all")
        sizes = [f"{own.x.size:,} with {self._label} {name}" for name, own in self._members.items()]
        return Description(
            f"Groups of {self._label!r} compared on the {curve} curve",
            [self.conclusion],
            methods,
            self._sample.size,
            f"lengths at age ({', '.join(sizes)})",
            tables,
            intervals=intervals,
            fits=self._fits,
        )

    def _rows(self, alpha: float) -> pd.DataFrame:
        found = self.conf_int(alpha)
        observed = self._sample.observed
        names = found.index.get_level_values(1)
        rows = found[[*NUMBERS, "n"]].reset_index(drop=True)
        rows.insert(0, "parameter", [heading(n, observed.y_label, observed.x_label) for n in names])
        rows.insert(0, ("group", str(self._label)), found.index.get_level_values(0))
        held = names.isin(self._fixed())
        rows.loc[held, NUMBERS[1:]] = np.nan
        p = "<0.0001" if self.p_value < 1e-4 else float(f"{self.p_value:.2g}")
        rows["p for one curve"] = pd.Series([p], dtype=object)
        remark = np.select([rows["estimate"].isna(), held], ["no curve of its own", "fixed"], "")
        return readable(rows.assign(remark=remark).set_axis(names.to_list()))
