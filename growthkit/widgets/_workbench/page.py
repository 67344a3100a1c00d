"""The workbench: from a table to a result, its figure, its report and its code."""

from pathlib import Path
from typing import Any

import ipywidgets as w

from growthkit._input.errors import DataError
from growthkit._input.notes import Note, plural
from growthkit._input.telling import collected
from growthkit._results.drawing import COLOURS
from growthkit.widgets._analysis.catalogue import METHODS
from growthkit.widgets._analysis.choices import make_recipe
from growthkit.widgets._analysis.form_checks import FormChecks
from growthkit.widgets._live import Pictured, complaint, filling, message, row, show
from growthkit.widgets._workbench.data_form import DataForm, first_rows, provenance
from growthkit.widgets._workbench.glance import glance
from growthkit.widgets._workbench.method_form import MethodForm
from growthkit.widgets._workbench.result_view import ResultView
from growthkit.widgets._workbench.row_form import RowForm

_STYLE = Path(__file__).with_name("page.css").read_text("utf-8")
_DATA, _RESULT, _CHECKS = range(3)  # the tabs


def workbench() -> w.VBox:
    """A form for running any of growthkit's methods on your own file, with no Python.

    Returns
    -------
    ipywidgets.VBox
        The form, which appears when it is the last line of a cell.
    """
    return Workbench()


def _heading(text: str) -> Any:
    return w.HTML(f"<h3>{text}</h3>")


class Workbench(Pictured):
    def __init__(self) -> None:
        self.busy = False
        self.identity: tuple[Any, ...] = ()
        self.data = DataForm(self._new_table)
        self.rows = RowForm(self._new_rows)
        self.form = MethodForm(self._new_choice)
        self.view = ResultView()
        self.image = self.view.image
        self.sketch = w.Image(width=640)
        self.kept = w.HTML()
        self.status = w.HTML()
        self.button = w.Button(description="Fit", button_style="primary")
        self.bar = w.FloatProgress(max=1, layout={"visibility": "hidden"})
        self.choices = w.VBox(
            [
                _heading("2. Columns and rows"),
                self.form.columns,
                self.rows,
                _heading("3. The method's options"),
                self.form.options,
            ]
        )
        pages = {
            "Data": [self.data.preview, self.kept, self.sketch],
            "Result": [self.status, self.view.result],
            "Checks": [self.view.summary, self.view.names, self.view.checks],
            "Export": [self.view.export],
        }
        self.tabs = w.Tab(list(map(w.VBox, pages.values())), titles=list(pages))
        controls = w.VBox([_heading("1. Your table"), self.data, self.choices])
        panel = w.VBox([controls, self.form.method, row([self.button, self.bar])])
        super().__init__([w.HTML(f"<style>{_STYLE}</style>"), panel, self.tabs])
        self.add_class("growthkit-form")
        self.button.on_click(lambda _: self.run())
        self.data.sample.value = "abalone"
        self.run()

    @property
    def files(self) -> dict[str, bytes]:
        return self.view.files

    def _new_table(self) -> None:
        """Nothing that was chosen for one table may act on another."""
        table = self.data.table
        self.busy = True
        self.view.clear()
        self.status.value = self.kept.value = ""
        self.tabs.selected_index = _DATA
        self.button.disabled = True
        show(self.sketch, False)
        if table is not None:
            identity = self.data.source, self.data.call.options.get("sheet"), list(table)
            if identity == self.identity:  # only read again, as with a code for missing values
                self.form.table = table
                self.rows.read_again(table)
            else:
                self.identity = identity
                self.view.clear_labels()
                self.rows.reset(table)
                self.form.reset(table)
        show(self.choices, table is not None)
        self.busy = False
        self._new_rows()

    def _new_rows(self) -> None:
        table = self.data.table
        if self.busy or table is None:
            return
        try:
            selection = self.rows.selection()
            self.form.rows = selection.apply(table)
            self.kept.value = message(f"Using {len(self.form.rows):,} of {len(table):,} rows.")
            if named := list(selection.left_out):
                self.kept.value += first_rows(table.loc[named], "left out")
        except DataError as error:
            self.form.rows = table
            self.kept.value = complaint(error)
        self.form.arrange()
        self._new_choice(redraw=True)

    def _new_choice(self, redraw: bool) -> None:
        """Remove a result that no longer matches the controls."""
        self.view.clear()
        self.tabs.set_title(_CHECKS, "Checks")
        self.button.disabled = self.form.method.value is None
        self.status.value = message("" if self.button.disabled else "Press Fit.")
        if redraw:
            self.tabs.selected_index = _DATA
            self.sketch.value = glance(self.form.rows, self.form.chosen)
            show(self.sketch, bool(self.sketch.value))

    def run(self) -> None:
        self._new_choice(redraw=False)
        self.tabs.selected_index = _RESULT
        table = self.data.table
        if table is None or self.button.disabled:
            return
        self.status.value = message("Fitting…")
        self.button.disabled = True
        self.button.description = "Fitting…"
        doubts: list[Note] = []
        try:
            with filling(self.bar), collected() as warnings:
                method = METHODS[self.form.method.value]
                chosen = self.form.chosen
                recipe = make_recipe(self.data.call, self.rows.selection(), method, chosen, table)
                FormChecks(recipe, method, chosen, table).run()
                doubts = list(warnings)  # which may explain a failure
                notes = self.view.present(recipe, *recipe.run(table), provenance(table), warnings)
            if notes:
                self.tabs.set_title(_CHECKS, f"Checks ({plural(notes, 'note')})")
            self.status.value = ""
        except Exception as error:
            self.view.clear()
            self.status.value = self.data.trouble(error) + "".join(
                message(d, COLOURS[4]) for d in doubts
            )
        finally:
            self.button.description = "Fit"
            self.button.disabled = False
