"""The workbench: from a table to a result, its figure, its report and its code."""

import base64
import calendar
import html
from typing import Any

import ipywidgets as w
import pandas as pd

from .._input.errors import collected_warnings
from .._results.drawing import COLOURS, picture
from .._results.report import checks_table, draw, render
from .._results.result import Result
from .._results.summary import html_block
from .._results.writing import to_csv
from ._data_form import DataForm
from ._live import Pictured, choice, complaint, filling, look, message, row, show, switch
from ._recipes import (
    COLUMNS,
    METHODS,
    NEEDED,
    OPTIONS,
    TERMS,
    Recipe,
    date_parts,
    guess_column,
    make_recipe,
)

_CORRECTION = ("month", "day", "counted_from")
_TYPES = {
    "csv": "text/csv",
    "png": "image/png",
    "svg": "image/svg+xml",
    "html": "text/html",
    "py": "text/x-python",
}


def workbench() -> Any:
    """A form for running any of growthkit's methods on your own file, with no Python."""
    return Workbench()


def _heading(text: str) -> Any:
    return w.HTML(f'<h3 style="margin:10px 0 2px">{text}</h3>')


def _main_table(result: Any) -> Any:
    """What estimates.csv holds, for a result that is not one fit."""
    if hasattr(result, "conf_int"):
        return result.conf_int()
    if hasattr(result, "classes"):
        return result.classes.set_index("date")
    return next(getattr(result, n) for n in ("table", "ages", "params") if hasattr(result, n))


class Workbench(Pictured):
    def __init__(self) -> None:
        self.method = choice("method", list(METHODS))
        self.controls = {role: choice(label, {"": None}) for role, (label, _) in COLUMNS.items()}
        for name, (label, _, choices) in OPTIONS.items():
            self.controls[name] = (
                choice(label, TERMS if name == "terms" else choices)
                if choices
                else w.Text(placeholder="optional" * (name not in NEEDED), **look(label))
            )
        self.controls |= {
            "correct": switch("correct ages for date", False),
            "month": choice("birthday: month", {calendar.month_name[m]: m for m in range(1, 13)}),
            "day": choice("birthday: day", range(1, 32)),
            "counted_from": choice(
                "ages go up on", {"1 January": "january", "the birthday": "birthday"}
            ),
            "limits": choice("95% limits", ["wald"]),
            "seed": w.BoundedIntText(1, min=0, max=10**9, **look("seed")),
        }
        self.controls["date"] = self.controls.pop("date")  # beside the birthday
        self.button = w.Button(description="Fit", button_style="primary")
        self.bar = w.FloatProgress(max=1, layout={"visibility": "hidden"})
        self.status, self.results = w.HTML(), w.HTML()
        self.image = w.Image(layout={"width": "660px", "max_width": "100%"})
        self.files: dict[str, bytes] = {}
        self.data = DataForm(self._new_table)
        super().__init__(
            [
                _heading("1. Your table"),
                self.data,
                _heading("2. Method and columns"),
                self.method,
                row(list(self.controls.values())),
                row([self.button, self.bar]),
                _heading("3. Result"),
                self.status,
                self.image,
                self.results,
            ]
        )
        self.button.on_click(self.run)
        for control in (self.method, *self.controls.values()):
            control.observe(self._clear, "value")
        self.data.load()
        self.run()

    def _new_table(self) -> None:
        names = [] if self.data.table is None else list(self.data.table.columns)
        parts = date_parts(names)
        for role in COLUMNS:
            menu, triple = self.controls[role], parts if role in ("date", "time") else None
            options = [
                ("(none)", None),
                *((name, name) for name in names),
                *([(" + ".join(triple), triple)] if triple else []),
            ]
            if list(menu.options) != options:
                menu.options = options
                menu.index = [value for _, value in options].index(
                    guess_column(role, names) or triple
                )
        self._clear()

    def _clear(self, _change: Any = None) -> None:
        """Remove a result that no longer matches the controls, and show those that apply."""
        method, controls = METHODS[self.method.value], self.controls
        wanted = {*method.columns, *method.extras, *method.options}
        if "individual" in method.extras:
            wanted |= {"time_2", "length_2"}
        if method.corrects_age:
            wanted |= {"correct", *(("date", *_CORRECTION) if controls["correct"].value else ())}
        if method.limits:
            if controls["limits"].options != method.limits:
                controls["limits"].options = method.limits
                controls["limits"].index = 0
            wanted |= {"limits", *(["seed"] if controls["limits"].value == "bootstrap" else [])}
        for name, control in controls.items():
            show(control, name in wanted)
        self.button.disabled = self.data.table is None
        self.status.value = message(
            "There is no table yet: see step 1." if self.button.disabled else "Press Fit."
        )
        self.results.value, self.image.value, self.files = "", b"", {}
        show(self.image, False)

    def run(self, _event: Any = None) -> None:
        self._clear()
        table = self.data.table
        if table is None:
            return
        self.status.value = message("Fitting…")
        try:
            with filling(self.bar), collected_warnings() as cautions:
                chosen = {name: control.value for name, control in self.controls.items()}
                recipe = make_recipe(
                    self.data.call, METHODS[self.method.value], chosen, list(table.columns)
                )
                said = self._present(recipe, recipe.run(table), table.attrs)
            self.status.value = "".join(
                message(c, COLOURS[4]) for c in dict.fromkeys(cautions) if c not in said
            )
        except Exception as error:
            self._clear()
            self.status.value = complaint(error)

    def _present(self, recipe: Recipe, result: Any, attrs: Any) -> tuple[str, ...]:
        """Show the result and make its downloads; return the notes that were shown."""
        checks, code = "", recipe.code()
        if isinstance(result, Result):
            method, limits = recipe.limits["method"], result.conf_int(**recipe.limits)
            summary = result._summarise(limits, 0.05, method)
            estimates = result._estimates_table(limits, method).rename_axis("parameter")
            checks = (
                "<details><summary><b>All diagnostics</b></summary>"
                f"{checks_table(result)}</details>"
            )
        else:
            summary = result.summary()
            estimates = _main_table(result)
        figures = draw(result)
        source = (
            {"SHA-256 of the file": attrs["sha256"]}
            if "sha256" in attrs
            else {"data": f"{attrs['kind']}; {attrs['source']}"}
        )
        self.files = {
            "estimates.csv": to_csv(pd.DataFrame(estimates)),
            "figure.png": picture(figures[0], dpi=300),
            "figure.svg": picture(figures[0], "svg", dpi=300),
            "report.html": render(result, summary, figures, recipe.limits, source, code).encode(),
            "analysis.py": code.encode(),
        }
        links = " · ".join(
            f'<a download="{name}" style="color:{COLOURS[0]};text-decoration:underline" '
            f'href="data:{_TYPES[name.split(".")[1]]};base64,{base64.b64encode(content).decode()}">{name}</a>'
            for name, content in self.files.items()
        )
        self.image.value = picture(figures[0])
        show(self.image, True)
        self.results.value = summary.as_html() + html_block(
            f'{checks}<p style="margin:10px 0"><b>Download:</b> {links}</p><b>The same in '
            "Python</b><pre "
            f'style="white-space:pre-wrap;line-height:1.3;max-height:20em;overflow:auto">{html.escape(code)}</pre>'
        )
        return tuple(getattr(result, "notes", ()))
