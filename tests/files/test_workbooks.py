"""What a workbook holds besides its table: strays, hidden sheets, merges, formulas, a calendar."""

import datetime as dt
import io
import json
import re
import subprocess
import sys
import tracemalloc
import zipfile
from pathlib import Path

import openpyxl
import pytest
from helpers import refuses, warns

import growthkit as gk

DATA = Path(__file__).parent / "data"
FISH = [["age", "length"], [1, 15.5], [2, 27.4], [3, 36.2], [4, 42.8]]
TABLE = {"age": [1, 2, 3, 4], "length": [15.5, 27.4, 36.2, 42.8]}
MARCH = [dt.datetime(2020, 3, day) for day in (2, 3, 4, 5)]

# Reads files with 150 MB more than Python holds once it has imported everything.
CAPPED = """
import json, resource, sys, warnings
import growthkit as gk, python_calamine
held = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (held + 150_000_000,) * 2)
found = {}
for key, (path, sheet) in json.loads(sys.argv[1]).items():
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always")
        try:
            table = gk.read_table(path, sheet=sheet)
            found[key] = [list(table), len(table), " ".join(str(w.message) for w in said)]
        except gk.DataError as error:
            found[key] = [None, 0, str(error)]
print(json.dumps(found))
"""


def xlsx(rows=FISH, merge=(), **cells):
    book, file = openpyxl.Workbook(), io.BytesIO()
    for row in rows:
        book.active.append(row)
    for place, value in cells.items():
        book.active[place] = value
    for span in merge:
        book.active.merge_cells(span)
    book.save(file)
    return file.getvalue()


def rewritten(content, change):
    file = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(content)) as old, zipfile.ZipFile(file, "w") as new:
        for name in old.namelist():
            new.writestr(name, change(old.read(name)) if "sheet1" in name else old.read(name))
    return file.getvalue()


def cell(value, more=""):
    if isinstance(value, str) and value.startswith("<"):
        return value
    kind = '"string"' if isinstance(value, str) else f'"float" o:value="{value}"'
    return f"<t:table-cell o:value-type={kind} {more}><x:p>{value}</x:p></t:table-cell>"


def row(cells, times=1):
    inside = "".join(map(cell, cells))
    return f'<t:table-row t:number-rows-repeated="{times}">{inside}</t:table-row>'


def ods(settings="", **sheets):
    """Sheets named "old" are hidden."""
    spaces = {"o": "office", "t": "table", "x": "text", "s": "style"}
    names = " ".join(
        f'xmlns:{k}="urn:oasis:names:tc:opendocument:xmlns:{v}:1.0"' for k, v in spaces.items()
    )
    tables = "".join(
        f'<t:table t:name="{name}" t:style-name="{name}">'
        + "".join(r if isinstance(r, str) else row(r) for r in rows)
        + "</t:table>"
        for name, rows in sheets.items()
    )
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as archive:
        archive.writestr(
            "content.xml",
            f'<o:document-content {names}><o:automatic-styles><s:style s:name="old">'
            '<s:table-properties t:display="false"/></s:style></o:automatic-styles><o:body>'
            f"<o:spreadsheet>{settings}{tables}</o:spreadsheet></o:body></o:document-content>",
        )
    return file.getvalue()


@pytest.mark.skipif(sys.platform != "linux", reason="the cap on memory needs Linux")
def test_memory_follows_the_filled_cells(tmp_path):
    flood = [row([cell(1, 't:number-columns-repeated="1024"')], 1_000_000)]
    made = {
        "corner.xlsx": xlsx(XFD1048576=7),
        "scattered.xlsx": xlsx(**{f"XFD{i * 900}": i for i in range(1, 40)}),
        "flood.ods": ods(fish=FISH, flood=flood),
    }
    for name, content in made.items():
        (tmp_path / name).write_bytes(content)
    cases = {  # the file, the sheet, the rows read, and what is said
        "down": (DATA / "stray_cell_down.xlsx", None, 12, "(Z1048576)"),
        "across": (DATA / "stray_cell_across.xlsx", None, 12, "(XFD3000)"),
        "other": (DATA / "stray_cell_other_sheet.xlsx", None, 12, "Read the sheet 'fish'"),
        "other, named": (DATA / "stray_cell_other_sheet.xlsx", "fish", 12, ""),
        "corner": (tmp_path / "corner.xlsx", None, 4, "(XFD1048576)"),
        "scattered": (tmp_path / "scattered.xlsx", None, 0, "from A1 to XFD35100"),
        "ods": (DATA / "stray_cell.ods", None, 8, "1 stray cell far from the table (BH"),
        "ods, other": (tmp_path / "flood.ods", "fish", 4, ""),
        "ods, flood": (tmp_path / "flood.ods", "flood", 0, "limit of 20,000,000"),
        "xls": (DATA / "stray_cell.xls", None, 4, "(IV65536)"),
        "xls, scattered": (DATA / "stray_cell.xls", "scattered", 0, "from A1 to IV65536"),
    }
    calls = json.dumps({key: (str(case[0]), case[1]) for key, case in cases.items()})
    run = subprocess.run([sys.executable, "-c", CAPPED, calls], capture_output=True, text=True)
    assert run.returncode == 0, run.stderr
    for key, (names, rows, said) in json.loads(run.stdout).items():
        assert (names, rows) == (["age", "length"] if cases[key][2] else None, cases[key][2]), key
        assert cases[key][3] in said if cases[key][3] else not said, key


@pytest.mark.parametrize("place", ["B9", "A40", "C3", "H1", "H4", "H30", "B5000", "CZ2"])
def test_a_stray_number_is_neither_a_fish_nor_a_column(place):
    with warns("stray_cells", rf"1 stray cell.*{place}\)"):
        assert gk.read_table(xlsx(**{place: 99})).to_dict("list") == TABLE


def test_a_stray_beside_a_single_column():
    with warns("stray_cells", "'99' in D4"):
        table = gk.read_table(xlsx([cells[1:] for cells in FISH], D4=99))
    assert table.to_dict("list") == {"length": TABLE["length"]}


def test_what_belongs_to_the_table_is_no_stray():
    table = gk.read_table(xlsx(C1="remark", D1="weight", D3=5, B6=50))
    assert (list(table), len(table)) == (["age", "length", "remark", "weight"], 5)
    assert table.attrs["notes"] == []
    far = gk.read_table(xlsx([], **{f"CZ{5000 + i}": v for i, v in enumerate(["age", 1, 2])}))
    assert (far.age.tolist(), far.attrs["header_row"]) == ([1, 2], 5000)


def test_cells_need_no_addresses():
    bare = rewritten(xlsx(), lambda xml: re.sub(rb' r="\w+"', b"", xml))
    assert gk.read_table(bare).to_dict("list") == TABLE


@pytest.mark.parametrize(
    ("source", "name"),
    [
        (DATA / "hidden_sheet.xlsx", "old"),
        (DATA / "untidy.xls", "old"),
        (DATA / "untidy.xls", "older"),
        (ods(old=[["age"], [100], [200]], fish=FISH), "old"),
    ],
    ids=["xlsx", "xls", "xls, very hidden", "ods"],
)
def test_a_hidden_sheet_is_read_only_on_request(source, name):
    table = gk.read_table(source)
    assert (table.length[:4].tolist(), table.attrs["sheets"]) == (TABLE["length"], ["fish"])
    assert name in table.attrs["hidden_sheets"]
    with warns("hidden_sheet", repr(name)):
        assert gk.read_table(source, sheet=name).iloc[:2, -1].tolist() == [100, 200]


def test_a_merged_cell_holds_for_each_of_its_rows():
    assert "".join(gk.read_table(DATA / "merged_cells.xlsx").sex) == "FFFFFFMMMMMM"
    assert "".join(gk.read_table(DATA / "untidy.xls").sex) == "FFMM"
    female, covered = cell("F", 't:number-rows-spanned="2"'), "<t:covered-table-cell/>"
    book = ods(fish=[["sex", "age"], [female, 1], [covered, 2], ["M", 3]])
    assert gk.read_table(book).to_dict("list") == {"sex": list("FFM"), "age": [1, 2, 3]}
    with warns("merged_numbers", "A2:A3"):
        assert gk.read_table(xlsx(merge=["A2:A3"])).age.tolist() == [1, 1, 3, 4]


def test_merged_titles_and_headings_make_no_data():
    rows = [["Lake survey"], [], ["age", "length"], [None, "mm"], *FISH[1:]]
    table = gk.read_table(xlsx(rows, merge=["A1:B2", "A3:A4"]))
    assert (table.to_dict("list"), table.attrs["units"]) == (TABLE, {"length": "mm"})
    assert gk.read_table(xlsx(merge=["A3:B3"])).length.isna().tolist() == [0, 1, 0, 0]


def formulas(saved):
    book = xlsx(C1="mm", **{f"C{i}": f"=B{i}*10" for i in range(2, 6)})
    return rewritten(book, lambda xml: xml.replace(b"<v />", saved).replace(b"<v></v>", saved))


@pytest.mark.parametrize(
    "source",
    [
        DATA / "unsaved_formulas.xlsx",
        formulas(b""),
        formulas(b"<v>0</v>"),
        DATA / "untidy.xls",
        ods(fish=[["age", "mm"], *([i, '<t:table-cell t:formula="of:=1"/>'] for i in (1, 2))]),
    ],
    ids=["empty", "absent", "zero", "xls", "ods"],
)
def test_formulas_without_saved_values_are_named(source):
    with warns("unsaved_formulas", "in [BCE]2"):
        assert gk.read_table(source).mm.isna().all()


def test_formulas_with_saved_values_are_read():
    assert gk.read_table(formulas(b"<v>155</v>")).mm.tolist() == [155] * 4
    error = cell(0, 't:formula="of:=1/0"').replace(">0<", ">#DIV/0!<")
    table = gk.read_table(ods(fish=[["age", "mm"], [1, cell(5, 't:formula="of:=5"')], [2, error]]))
    assert table.mm.fillna(-1).tolist() == [5, -1]


def test_day_numbers_count_from_the_workbooks_own_day():
    origin = '<t:calculation-settings><t:null-date t:date-value="1904-01-01"/>'
    rows = [["date"], *([42430 + i] for i in range(4))]
    book = ods(origin + "</t:calculation-settings>", fish=rows)
    for source in (DATA / "day_numbers_1904.xlsx", DATA / "untidy.xls", book):
        assert gk.read_table(source).date[:4].tolist() == MARCH
    assert gk.read_table(DATA / "untidy.xls").seen[1:].tolist() == MARCH[:3]
    assert gk.read_table(xlsx(rows)).date[0] == dt.datetime(2016, 3, 1)


def test_a_packed_date_in_a_cell_formatted_as_a_date():
    book, file = openpyxl.Workbook(), io.BytesIO()
    for cells in (["age", "date"], [1, 20200315], [2, 20200316]):
        book.active.append(cells)
    for place in ("B2", "B3"):
        book.active[place].number_format = "yyyy-mm-dd"
    book.save(file)
    assert gk.read_table(file.getvalue()).date[0] == dt.datetime(2020, 3, 15)


def test_repeats_and_comments_in_ods():
    noted = '<t:table-cell o:value-type="string"><o:annotation><x:p>check</x:p></o:annotation>'
    noted += "<x:p>Lac<x:s/><x:span>Léman</x:span></x:p></t:table-cell>"
    rows = [["site", "a", "b"], row([noted, cell(3, 't:number-columns-repeated="2"')], 2)]
    assert gk.read_table(ods(fish=rows)).values.tolist() == [["Lac Léman", 3, 3]] * 2


@pytest.mark.parametrize(
    "source",
    [
        rewritten(xlsx(), lambda xml: xml[:-90]),
        ods(fish=["<t:table-row>"]),
        (DATA / "untidy.xls").read_bytes()[:2000],
    ],
    ids=["xlsx", "ods", "xls"],
)
def test_a_workbook_cut_short_is_damaged(source):
    with refuses(gk.DataError, "damaged_file"):
        gk.read_table(source)


def test_a_small_xls_is_read_unless_its_sectors_form_a_loop():
    content = bytearray((DATA / "small.xls").read_bytes())
    assert gk.read_table(content).length.tolist() == TABLE["length"][:3]
    # The header says where the table of small sectors is. Make the second lead back to the first.
    table = 512 * (1 + int.from_bytes(content[60:64], "little"))
    content[table + 4 : table + 8] = bytes(4)
    with refuses(gk.DataError, "damaged_file"):
        gk.read_table(content)


@pytest.mark.parametrize(("folder", "name"), [("", "workbook"), ("book/", "main"), ("xl/", "wb2")])
def test_a_workbook_whose_parts_are_elsewhere(folder, name):
    book, usual, moved = openpyxl.Workbook(), io.BytesIO(), io.BytesIO()
    for row, day in zip(FISH, ["caught", *MARCH], strict=True):
        book.active.append([*row, day])
    book.create_chartsheet("Chart").add_chart(openpyxl.chart.BarChart())
    book.save(usual)

    def renamed(text):
        return text.replace("xl/", folder).replace("workbook.xml", f"{name}.xml")

    with zipfile.ZipFile(usual) as old, zipfile.ZipFile(moved, "w") as new:
        for part in old.namelist():
            new.writestr(renamed(part), renamed(old.read(part).decode()))
    for file in (usual, moved):
        assert gk.read_table(file.getvalue()).to_dict("list") == TABLE | {"caught": MARCH}


def test_a_part_that_is_linked_many_times_is_not_copied(monkeypatch):
    monkeypatch.setattr("growthkit._files.sources.LIMIT", 1_000_000)
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("_rels/.rels", '<r><l Type="x/officeDocument" Target="book.xml"/></r>')
        archive.writestr("book.xml", "<workbook/>")
        links = '<l Type="x/worksheet" Target="sheet.xml"/>' * 100
        archive.writestr("_rels/book.xml.rels", f"<r>{links}</r>")
        archive.writestr("sheet.xml", " " * 500_000)
    tracemalloc.start()
    with refuses(gk.DataError, "empty_file"):
        gk.read_table(file.getvalue())
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 5_000_000  # a copy for each link would take 50 MB


def test_a_header_over_only_the_first_columns_is_kept():
    with warns("unheaded_columns"):
        table = gk.read_table(DATA / "short_header.xlsx")
    headings = ["Fish", "Age", "Length", "Radius", "Ring 1", "Ring 2", "Ring 3"]
    assert list(table) == headings + [f"column_{n}" for n in range(8, 17)]
    assert len(table) == 60
