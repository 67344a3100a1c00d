"""The workbench's first step: getting a table in, and settling what is ambiguous in it."""

import re
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import ipywidgets as w
import pandas as pd

from growthkit import datasets
from growthkit._files.download import is_address, public_address
from growthkit._files.text.code_pages import CODE_PAGES
from growthkit._input.dates import AmbiguousError
from growthkit._input.errors import DataError, FitError
from growthkit._input.notes import Note, listing, plural, worded
from growthkit._input.telling import collected
from growthkit._results.drawing import COLOURS
from growthkit._results.words.summary import html_block, html_table
from growthkit.widgets._analysis.catalogue import LABELS
from growthkit.widgets._analysis.recipes import Call
from growthkit.widgets._analysis.wording import form_voice
from growthkit.widgets._live import box, choice, complaint, look, message, row, show

_DETECTED = "format sheet encoding delimiter decimal header_row dates units skipped"
_SCRIPTS = {
    "cp1252": "Western",
    "mac_roman": "old Mac",
    "cp1250": "Central European",
    "cp1251": "Cyrillic",
    "cp850": "DOS",
    "cp1254": "Turkish",
    "cp932": "Japanese, Shift JIS",
    "cp949": "Korean",
    "gbk": "simplified Chinese",
    "cp950": "traditional Chinese, Big5",
    "euc_jp": "Japanese, EUC",
}
_ENCODINGS = {f"{name} ({_SCRIPTS[name]})": name for name in CODE_PAGES}


def _in_words(found: Any) -> str:
    if isinstance(found, dict):
        return ", ".join(f"{name} ({value})" for name, value in found.items())
    if isinstance(found, list):
        return listing(map(repr, found), 3)
    return {"\t": "tab", ";": "semicolon", ",": "comma", ".": "point"}.get(found, str(found))


def first_rows(table: pd.DataFrame, heading: str) -> str:
    cells = html_table(table.iloc[:5, :20].rename_axis(heading))
    return html_block(f'<div style="overflow-x:auto;white-space:nowrap">{cells}</div>')


def provenance(table: pd.DataFrame) -> dict[str, str]:
    found = table.attrs
    if "sha256" in found:
        return {"SHA-256 of the file": found["sha256"]}
    return {"data": f"{found['kind']}; {found['source']}"}


class DataForm(w.VBox):
    """`table` is None whenever the chosen source cannot be read."""

    def __init__(self, changed: Callable[[], None]) -> None:
        self.changed = changed
        self.busy = False
        self.table: pd.DataFrame | None = None
        kinds = datasets.describe()["kind"]
        samples = {"": None} | {f"{name} ({kind})": name for name, kind in kinds.items()}
        self.sample = choice("or a bundled sample", samples)
        self.upload = w.FileUpload(description="Upload a file", icon="", layout={"width": "165px"})
        self.path = box("or a path", "file or address, then Enter")
        self.pasted = w.Textarea(
            placeholder="cells copied from a spreadsheet",
            continuous_update=False,
            rows=2,
            **look("or paste"),
        )
        self.missing = box(LABELS["missing"], "such as -99 -999")
        self.questions = {
            "dayfirst": choice(
                LABELS["dayfirst"], {"choose…": None, "3 April": True, "March 4": False}
            ),
            "decimal": choice(
                LABELS["decimal"], {"choose…": None, "point (1.5)": ".", "comma (1,5)": ","}
            ),
            "sheet": choice(LABELS["sheet"], {"": None}),
            "encoding": choice(LABELS["encoding"], {"as detected": None} | _ENCODINGS),
        }
        self.preview = w.HTML()
        limit = w.Label("Over 10 MB? Give its path.")
        sources = [row([self.upload, limit]), self.path, self.sample, self.pasted]
        super().__init__([*sources, self.missing, *self.questions.values()])
        for control in (self.sample, self.upload, self.path, self.pasted):
            control.observe(self._new_source, "value")
        for control in (self.missing, *self.questions.values()):
            control.observe(self.load, "value")

    def _new_source(self, change: Any) -> None:
        control = change["owner"]
        value = change["new"]
        if self.busy or not value:
            return
        self.content = None
        if control is self.upload:
            self.source = Call("read_table", (value[0]["name"],))
            self.content = value[0]["content"]
        elif control is self.sample:
            self.source = Call("datasets.load", (value,))
        else:
            text = value.strip().strip("\"'") if control is self.path else f"{value}\n"
            self.source = Call("read_table", (text,))
        self.busy = True  # the last file's answers must not be applied to this one
        self.upload.value = ()  # or to upload the same file again would be no change
        for other in (self.sample, self.path, self.pasted, self.missing):
            if other is not control:
                other.value = None if other is self.sample else ""
        self.questions["sheet"].options = [("", None)]
        for question in self.questions.values():
            question.index = 0
            show(question, False)
        self.busy = False
        self.load()

    def load(self, _change: Any = None) -> None:
        """Read the source with the answers so far, and show its first rows or the trouble."""
        if self.busy:
            return
        from_file = self.source.function == "read_table"
        options = {name: q.value for name, q in self.questions.items() if q.value is not None}
        if codes := self.missing.value.strip():
            options["missing"] = re.split(r"[\s;]+|,\s+|,(?=-)", codes)
        show(self.missing, from_file)
        options = options | {"row_numbers": True} if from_file else {}
        self.call = replace(self.source, options=options)
        self.table = None
        call = self.call if self.content is None else replace(self.call, args=(self.content,))
        try:
            with collected() as cautions:
                table = call.run()
            if not from_file:
                table.index += 1
            self.table = table
            self.preview.value = self._describe(table, cautions)
        except Exception as error:
            self.preview.value = self.trouble(error)
        self.changed()

    def trouble(self, error: Exception) -> str:
        """A failure in the form's words. A question is not coloured as a fault."""
        if not isinstance(error, DataError | FitError):
            return complaint(error)
        text = self.speak(error.note)
        if 0 < error.note.fields.get("rows", 0) <= 5 and self.table is not None:
            text += f" To do without a row, type its number in the box “{LABELS['leave_out']}”."
        return message(text, COLOURS[4] if isinstance(error, AmbiguousError) else COLOURS[1])

    def speak(self, note: Note) -> str:
        """The note in the form's words. Any of our menus that it names is then shown."""

        def voice(reference: str) -> str:
            for argument, menu in self.questions.items():
                if f"{argument}=" in reference and len(menu.options) > 1:
                    show(menu, True)
            return form_voice(reference)

        return worded(note, voice)

    def _describe(self, table: pd.DataFrame, cautions: list[Note]) -> str:
        found = table.attrs
        menu = self.questions["sheet"]
        if len(found.get("sheets", ())) > 1 and menu.value is None:
            self.busy = True
            menu.options = found["sheets"]
            menu.value = found["sheet"]
            self.busy = False
            self.call = replace(self.call, options={**self.call.options, "sheet": found["sheet"]})
            show(menu, True)
        name = self.source.args[0]
        numbered = "as in the spreadsheet" if "header_row" in found else "from 1"
        if is_address(name):
            name = public_address(name)
        elif "\n" in name:
            name = "Pasted text"
            numbered = "by the lines that were pasted"
        detected = "; ".join(
            f"{key.replace('_', ' ')}: {_in_words(found[key])}"
            for key in _DETECTED.split()
            if found.get(key) and "format" in found
        )
        about = (
            f"Detected {detected}." if detected else f"Source ({found['kind']}): {found['source']}."
        )
        return "".join(
            [
                message(f"{name}: {plural(len(table), 'row')}, numbered {numbered}. {about}"),
                *(message(self.speak(note), COLOURS[4]) for note in cautions),
                first_rows(table, "row"),
            ]
        )
