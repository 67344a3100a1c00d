"""A result on the page: its summary, its figure and that figure's controls, and the downloads."""

import base64
import html
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import ipywidgets as w

from growthkit._input.notes import Note, worded
from growthkit._paper.analysis import ALONE, Analysis
from growthkit._paper.figure import KINDS, figure_files
from growthkit._paper.report import Parts, estimates_html
from growthkit._paper.table import table_file
from growthkit._results.words.summary import html_block, html_table
from growthkit.widgets._analysis.glossary import glossary
from growthkit.widgets._analysis.recipes import Recipe
from growthkit.widgets._analysis.wording import form_voice
from growthkit.widgets._live import box, choice, complaint, fold, row, show, switch

_WIDTHS = {"two columns (175 mm)": 175, "one and a half (130 mm)": 130, "one column (85 mm)": 85}
_PIXELS_PER_MM = 4.2


def _titled(title: str, content: str) -> str:
    return html_block(f"<h4>{title}</h4>{content}") if content else ""


def _link(name: str, content: bytes) -> str:
    return (
        f'<a download="{name}" href="data:application/octet-stream;base64,'
        f'{base64.b64encode(content).decode()}">{name}</a>'
    )


class ResultView:
    """`result` and `export` fill those tabs. Changing the figure's controls fits nothing again."""

    def __init__(self) -> None:
        self.look = {
            "x_label": box("label along the bottom", "as in the table"),
            "y_label": box("label up the side", "as in the table"),
            "width": choice("width in the journal", _WIDTHS),
            "greyscale": switch("greyscale", False),
        }
        self.findings = w.HTML()
        self.leading = w.HTML()
        self.table = w.HTML()
        self.summary = w.HTML()
        self.names = w.HTML()
        self.checks = w.HTML()
        self.paper = w.HTML()
        self.links = w.HTML()
        self.code = w.HTML()
        self.image = w.Image()
        picture = w.HBox([self.image, self.leading]).add_class("growthkit-picture")
        self.result = w.VBox([self.findings, picture, self.table]).add_class("growthkit-result")
        code = fold("The same in Python", self.code)
        self.export = w.VBox([self.links, self.paper, row(self.look.values()), self.image, code])
        # A label that waited for Enter would be missing from a download that was clicked instead.
        self.look["x_label"].continuous_update = self.look["y_label"].continuous_update = True
        for control in self.look.values():
            control.observe(self._restyle, "value")
        self.clear()

    def clear(self) -> None:
        self.redraw: Callable[[], None] | None = None
        self.files: dict[str, bytes] = {}
        self.image.value = b""
        for part in vars(self).values():
            if isinstance(part, w.HTML):
                part.value = ""
        show(self.result, False)
        show(self.export, False)

    def clear_labels(self) -> None:
        """Labels belong to their table. The journal's width and greyscale do not."""
        self.look["x_label"].value = self.look["y_label"].value = ""

    def present(
        self,
        recipe: Recipe,
        result: Any,
        steps: list[str],
        log: list[str],
        source: Mapping[str, str],
        warnings: list[Note],
    ) -> int:
        """Show a result, and count its notes. `warnings` may grow while its intervals are found."""
        analysis = Analysis(result, **recipe.limits, warnings=warnings)
        voice = partial(form_voice, shown=recipe.limits.get("method", ""))
        parts = Parts(analysis, steps, voice)
        own = [worded(note, voice) for note in analysis.warnings]

        def draw() -> None:
            look = {name: control.value for name, control in self.look.items() if control.value}
            code = recipe.code(list(analysis.results), look, steps=steps, log=log, warnings=own)
            figures = figure_files(analysis.results, KINDS, **look)
            self.files = {
                **{f"figure.{kind}": content for kind, content in figures.items()},
                **{
                    f"estimates.{kind}": table_file(parts.estimates, parts.footnotes, kind)
                    for kind in ("xlsx", "csv")
                },
                "report.html": parts.page(figures["png"], source, log, code).encode(),
                "analysis.py": code.encode(),
            }
            self.image.value = figures["png"]
            self.image.width = round(look["width"] * _PIXELS_PER_MM)
            links = " · ".join(_link(*pair) for pair in self.files.items())
            self.links.value = _titled("Download", links)
            self.code.value = html_block(f"<pre>{html.escape(code)}</pre>")

        draw()
        self.redraw = draw
        self.summary.value = parts.summaries
        self.names.value = _titled(
            "What these names mean", glossary(analysis.descriptions.values())
        )
        self.checks.value = _titled("Residuals and checks", parts.diagnostics)
        self.paper.value = _titled("Methods", parts.methods)
        self.findings.value = parts.findings
        estimates = parts.estimates.drop(columns="Warning", errors="ignore")  # they stand above it
        self.table.value = html_block(estimates_html(estimates))
        if not analysis.grouped:
            for caption, table in analysis.descriptions[ALONE].leading_tables.items():
                self.leading.value = html_block(f"<i>{caption}</i>{html_table(table)}")
        show(self.result, True)
        show(self.export, True)
        return sum(len(each.notes) for each in analysis.results.values())

    def _restyle(self, _change: Any) -> None:
        if self.redraw:
            self.links.value = _titled("Download", "Drawing…")
            try:
                self.redraw()
            except Exception as error:
                self.files = {}
                self.links.value = complaint(error)
