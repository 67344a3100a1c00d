"""A student's data as a file, drawn from a secret that only the instructor has.

The file is CSV under a few lines like `# units: {"length": "cm"}`, which hold the table's attrs.
Its source ends in a data code, the start of the rows' checksum, which the key prints too.
"""

import io
import json
import os
import secrets
from collections.abc import Sequence
from os import PathLike
from pathlib import Path

import pandas as pd

from growthkit._course.assignments import data_code, student_id, study
from growthkit._files.sources import read_source
from growthkit._files.writing import holds, write_files
from growthkit._input.errors import DataError


def read_secret(path: Path) -> str:
    content, _ = read_source(path)
    secret = bytes(content).decode("utf-8-sig", "replace").strip()  # type: ignore[arg-type]
    if len(secret) < 16:
        raise DataError(
            "weak_secret",
            f"The secret in {path} is under 16 characters, so a student could find it by trial. "
            "Name a new file, and `growthkit handout` will make one.",
        )
    return secret


def hand_out(name: str, students: Sequence[str], secret_file: Path, folder: Path) -> None:
    """Write a file for each student, and the secret too if it does not exist yet."""
    for student in students:
        student_id(student)  # refuse a mistyped number before anything is written
    if secret_file.resolve().is_relative_to(folder.resolve()):
        raise DataError(
            "secret_in_folder",
            f"The secret would be handed out with the files in {folder}. Keep it somewhere else.",
        )
    if not os.path.lexists(secret_file):
        write_files({secret_file: secrets.token_hex(16).encode()}, overwrite=False)
        secret_file.chmod(0o600)
        print(f"Made a new secret in {secret_file}. Keep it: there can be no key without it.")
    secret = read_secret(secret_file)
    files = {}
    for student in students:
        table = study(name, student, secret).table
        lines = [f"# {key}: {json.dumps(value)}\n" for key, value in table.attrs.items()]
        lines.append(table.to_csv(index=False, lineterminator="\n"))
        who = table.attrs["student"].replace("/", ".")
        files[folder / f"{name}_{who}.csv"] = "".join(lines).encode()
    # A file that is there already, and the same, is no obstacle to adding a late student.
    new = {path: text for path, text in files.items() if not holds(path, text)}
    write_files(new, overwrite=False, advice="Choose another folder.")
    print("Give each student their own file:", *files, sep="\n")


def read_handout(file: str | PathLike[str], source: str) -> pd.DataFrame:
    """The table in a file from `hand_out`, which must be whole and have this `source`."""
    content, name = read_source(Path(file))
    try:
        text = bytes(content).decode("utf-8-sig")  # type: ignore[arg-type]
        table = pd.read_csv(io.StringIO(text), comment="#")
        if "date" in table:
            table["date"] = pd.to_datetime(table["date"])
        for line in text.splitlines():
            if line.startswith("# "):
                key, value = line[2:].split(": ", 1)
                table.attrs[key] = json.loads(value)
        found = table.attrs["source"]
    except (ValueError, KeyError):
        found = ""
    if not found or not found.endswith(data_code(table)):
        raise DataError(
            "changed_handout",
            f"{name!r} is not a file as your instructor made it. Saving it from a spreadsheet "
            "changes it, so get a fresh copy and leave it unopened.",
        )
    if not found.startswith(f"{source},"):
        raise DataError(
            "wrong_handout",
            f'{name!r} is not your file for this assignment. It says "{found}". Check its name, '
            "and your student number.",
        )
    return table
