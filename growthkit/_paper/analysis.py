"""One result, or one for each group, with the intervals that are to be reported."""

from collections.abc import Mapping, Sequence
from typing import Any

from growthkit._input.errors import GrowthWarning, OptionError
from growthkit._input.notes import Note
from growthkit._input.options import check_alpha, check_count
from growthkit._numerics.progress import progress
from growthkit._results.description import Described
from growthkit._results.each import ByGroup, GroupTable, fits_of

Sentences = str | Sequence[str]  # one, or several
ALONE = ""  # the name of a result that is not one of several


def by_group(result: Any) -> tuple[ByGroup, dict[Any, Note]]:
    """A result, a dict of them or the table from `fit_each`, as a dict; and any failed groups."""
    if isinstance(result, GroupTable):
        return fits_of(result)
    results = dict(result) if isinstance(result, Mapping) else {ALONE: result}
    if not results or not all(isinstance(each, Described) for each in results.values()):
        raise OptionError(
            "not_a_result",
            "This takes the result of one of growthkit's fit_ or compare_ functions, or a dict "
            "with a result for each group.",
        )
    return results, {}


def as_sentences(given: Sentences) -> list[str]:
    return [given] if isinstance(given, str) else list(given)


class Analysis:
    """Intervals can be slow, so each result is described once for all that is made from it.

    `warnings` are about the analysis as a whole. Any that a result has itself is not repeated.
    """

    def __init__(
        self,
        result: Any,
        alpha: float = 0.05,
        method: str = "wald",
        n_boot: int = 999,
        rng: int = 1,
        warnings: Sentences = (),
    ) -> None:
        self.results, self.failures = by_group(result)
        self.grouped = list(self.results) != [ALONE]
        self.level = f"{100 * (1 - check_alpha(alpha)):g}%"
        self.settings: dict[str, Any] = {"alpha": alpha, "method": method}
        if method == "bootstrap":
            self.settings |= {"n_boot": n_boot, "rng": check_count("rng", rng, 0)}
        names = progress(self.results, "Finding intervals") if self.grouped else self.results
        self.descriptions = {name: self.results[name]._report(**self.settings) for name in names}
        own = {note for each in self.results.values() for note in each.notes}
        self.warnings = [
            GrowthWarning(text).note
            for text in dict.fromkeys(as_sentences(warnings))
            if text not in own
        ]
