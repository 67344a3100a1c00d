"""A self-contained HTML report of a result, with what is needed to repeat it."""

import base64
import hashlib
import html
import platform
from collections.abc import Mapping, Sequence
from dataclasses import replace
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from growthkit._files.writing import write_files
from growthkit._input.errors import OptionError
from growthkit._input.notes import Voice, listing, worded
from growthkit._input.types import Options
from growthkit._numerics.progress import progress
from growthkit._paper.analysis import Analysis, Sentences, as_sentences
from growthkit._paper.figure import figure_files
from growthkit._paper.paragraph import paragraph
from growthkit._paper.table import paper_table
from growthkit._paper.workbook import shown
from growthkit._results.drawing import picture
from growthkit._results.result import Result
from growthkit._results.words.summary import html_block, html_table, html_warning, number, summarise
from growthkit._version import __version__

_PACKAGES = ("numpy", "scipy", "pandas", "statsmodels", "matplotlib")
_LOOK = ("x_label", "y_label", "width", "greyscale")
_STYLE = (
    "body{font:15px/1.45 system-ui,sans-serif;max-width:62em;margin:2em auto;padding:0 1em}"
    "img{max-width:100%}pre{background:#f4f4f4;padding:1em;white-space:pre-wrap}"
    "td{vertical-align:top;overflow-wrap:break-word}"
)


def report(
    result: Any,
    path: Any = None,
    *,
    alpha: float = 0.05,
    method: str = "wald",
    n_boot: int = 999,
    rng: int = 1,
    overwrite: bool = False,
    steps: Sentences = (),
    figure: Mapping[str, Any] | None = None,
    warnings: Sentences = (),
    log: Sentences = (),
) -> str:
    """One HTML page with a result's figure, table, methods paragraph, diagnostics and provenance.

    It records a checksum of the data as fitted, the options, the seed and package versions.

    Parameters
    ----------
    result
        Any result, a dict with a result for each group, or the table from ``fit_each``.
    path : str or pathlib.Path, optional
        Where to write the page.
    alpha, method, n_boot, rng
        As in ``conf_int``, but the seed must be a number.
    overwrite : bool
        Whether a file of that name may be replaced.
    steps : str or list of str
        How the data were prepared, which a result cannot know. These sentences open the paragraph.
    figure : dict, optional
        Any of ``save_figure``'s ``x_label``, ``y_label``, ``width`` and ``greyscale``.
    warnings : str or list of str
        Doubts of your own, which are shown before the result's.
    log : str or list of str
        Details of the cleaning, such as row numbers, which are listed apart from the paragraph.

    Returns
    -------
    str
        The page.

    Notes
    -----
    ``method`` chooses the confidence intervals of a single fit. A comparison of groups has its own
    intervals, other results have Wald intervals, and ELEFAN has none.

    Mentioning "(Sahinler and Can)" in ``steps`` adds the reference for ``correct_age``. That
    reference and Prajneshu's lack a year and a journal, which our copies of the papers do not give.
    """
    if set(figure or ()) - set(_LOOK):
        raise OptionError("bad_option", f"figure= takes a dict with any of {listing(_LOOK)}.")
    analysis = Analysis(result, alpha, method, n_boot, rng, warnings)
    image = figure_files(analysis.results, ["png"], **(figure or {}))["png"]
    page = Parts(analysis, as_sentences(steps)).page(image, {}, as_sentences(log))
    if path is not None:
        write_files({Path(path): page.encode()}, overwrite)
    return page


def checksum(columns: Sequence[Any]) -> str:
    """SHA-256 of some columns: numbers as little-endian doubles, anything else as text."""
    digest = hashlib.sha256()
    for values in map(np.asarray, columns):
        if values.dtype.kind in "fiu":
            digest.update(values.astype("<f8").tobytes())
        else:
            digest.update("\0".join(map(str, values)).encode())
    return digest.hexdigest()


def _image(png: bytes, about: str, width: int) -> str:
    return (
        f'<img alt="{about}" style="width:{width}px;max-width:100%" '
        f'src="data:image/png;base64,{base64.b64encode(png).decode()}">'
    )


def _heading(*names: Any) -> str:
    text = ", ".join(str(name) for name in names if name != "")
    return f'<h4 style="margin:12px 0 2px">{html.escape(text)}</h4>' if text else ""


def _paragraphs(texts: Sequence[str]) -> str:
    return "".join(f"<p>{html.escape(text)}</p>" for text in texts)


def estimates_html(table: pd.DataFrame) -> str:
    cells = table.map(shown)
    return html_table(cells.iloc[:, 1:].set_axis(pd.Index(cells.iloc[:, 0])))


def _diagnostics(fit: Result, voice: Voice) -> str:
    images = [_image(picture(f), about, 720) for about, f in fit._diagnostic_figures().items()]
    checks = fit.diagnostics().set_index("check")
    checks["statistic"] = checks["statistic"].apply(number, digits=3)
    flagged = listing(checks.index[checks["flagged"]], 20) or "none"
    return (
        f"{''.join(images)}<details><summary><b>All diagnostics</b> "
        f"(flagged: {flagged})</summary>{html_table(checks, voice)}</details>"
    )


class Parts:
    """The pieces of a report as HTML, which the workbench shows too, in a voice of its own."""

    def __init__(self, analysis: Analysis, steps: Sequence[str], voice: Voice = str) -> None:
        self.analysis = analysis
        self.diagnostics = ""
        general = [*analysis.warnings, *analysis.failures.values()]
        self.summaries = html_block("".join(html_warning(worded(note, voice)) for note in general))
        self.findings = self.summaries  # which are the summaries without their tables and notes
        for name in progress(analysis.results, "Checking"):
            about = analysis.descriptions[name]
            notes = analysis.results[name].notes
            self.summaries += _heading(name) + summarise(about, notes, voice).as_html()
            warnings = [note for note in notes if note.level == "warning"]
            brief = summarise(replace(about, tables={}), warnings, voice)
            self.findings += _heading(name) + brief.as_html()
            for part, fit in about.fits.items():
                self.diagnostics += _heading(name, part) + _diagnostics(fit, voice)
        self.estimates, self.footnotes = paper_table(analysis, voice)
        self.methods = _paragraphs(paragraph(analysis, steps))

    def _provenance(self, source: Mapping[str, str]) -> str:
        def written(options: Options) -> str:
            return ", ".join(f"{name}={value!r}" for name, value in options.items()) or "none"

        facts = dict(source)
        for name, result in self.analysis.results.items():
            whose = f" ({name})" if self.analysis.grouped else ""
            inputs = result._inputs or (result._observed.x, result._observed.y)
            facts[f"SHA-256 of the data as fitted{whose}"] = checksum(inputs)
            facts[f"options{whose}"] = written(result._options)
        versions = ", ".join(f"{package} {version(package)}" for package in _PACKAGES)
        facts |= {
            "intervals": written(self.analysis.settings),
            "seed": str(self.analysis.settings.get("rng", "none: the intervals are not random")),
            "versions": f"growthkit {__version__}, Python {platform.python_version()}, {versions}",
        }
        return html_table(pd.DataFrame({"": facts}))

    def page(self, image: bytes, source: Mapping[str, str], log: list[str], code: str = "") -> str:
        pixels = int.from_bytes(image[16:20])  # a PNG's width, at 300 to the inch
        sections = {
            "Result": self.summaries,
            "Figure": _image(image, "The data and the fit", pixels * 120 // 300),
            "Table": estimates_html(self.estimates) + _paragraphs(self.footnotes),
            "Methods": self.methods,
            "How the data were cleaned": _paragraphs(log),
            "Diagnostics": self.diagnostics.replace("<details>", "<details open>"),
            "How this was made": self._provenance(source),
            "Code that repeats it": code and f"<pre>{html.escape(code)}</pre>",
        }
        body = "".join(f"<h2>{title}</h2>{part}" for title, part in sections.items() if part)
        return (
            '<!doctype html>\n<html lang="en"><head><meta charset="utf-8"><title>Growth '
            f"analysis</title><style>{_STYLE}</style></head><body><h1>Growth analysis</h1>{body}"
            "</body></html>\n"
        )
