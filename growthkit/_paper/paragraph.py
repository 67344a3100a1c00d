"""The methods paragraph, written from the results themselves and not from a form's settings."""

from collections.abc import Sequence
from typing import Any

from growthkit._input.notes import listing
from growthkit._paper.analysis import Analysis, Sentences, as_sentences
from growthkit._results.words.citations import references
from growthkit._results.words.parameters import meaning
from growthkit._version import __version__


def methods_paragraph(result: Any, *, steps: Sentences = (), **intervals: Any) -> str:
    """A first draft of a paper's methods, followed by the works that it cites.

    Parameters
    ----------
    result
        Any result, a dict with a result for each group, or the table from ``fit_each``.
    steps : str or list of str
        How the data were prepared, which a result cannot know. These sentences open the paragraph.
    **intervals
        Any of ``report``'s ``alpha``, ``method``, ``n_boot`` and ``rng``.

    Returns
    -------
    str
        The paragraph and each reference, with an empty line between them.
    """
    return "\n\n".join(paragraph(Analysis(result, **intervals), as_sentences(steps)))


def paragraph(analysis: Analysis, steps: Sequence[str] = ()) -> list[str]:
    """The paragraph, and then its references. What all the groups share is said once."""
    said = {name: _sentences(analysis, name) for name in analysis.results}
    shared = [s for s in next(iter(said.values())) if all(s in own for own in said.values())]
    sentences = [*steps, *shared]
    sizes = []
    for name, about in analysis.descriptions.items():
        if rest := " ".join(sentence for sentence in said[name] if sentence not in shared):
            sentences.append(f"For {name}: {rest[0].lower()}{rest[1:]}")
        whose = f" for {name}" if analysis.grouped else ""
        sizes.append(f"{about.n:,} {about.counted}{whose}")
    sentences.append(
        f"The analysis used {'; '.join(sizes)}. It was run with growthkit {__version__}."
    )
    text = " ".join(filter(None, sentences))
    return [text, *references(text)]


def _sentences(analysis: Analysis, name: Any) -> list[str]:
    result = analysis.results[name]
    about = analysis.descriptions[name]
    sentences = list(about.methods)
    if fixed := [f"{meaning(n).label} fixed at {value:g}" for n, value in result._fixed().items()]:
        sentences.append(f"The fit had {listing(fixed, 20)}.")
    if unused := [note.fields["left_out"] for note in result.notes if "left_out" in note.fields]:
        sentences.append(f"The fit left out {listing(unused, 20)}.")
    if about.intervals:
        kind = "credible" if about.priors else "confidence"
        sentences.append(f"The {analysis.level} {kind} intervals {about.intervals}.")
    return sentences
