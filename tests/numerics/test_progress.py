import pytest
from helpers import lakes

import growthkit as gk


@pytest.mark.parametrize(
    ("slow", "terminal", "shown"), [(True, True, True), (True, False, False), (False, True, False)]
)
def test_only_a_long_run_on_a_screen_shows_progress(monkeypatch, capsys, slow, terminal, shown):
    monkeypatch.delenv("TQDM_DISABLE")
    monkeypatch.setattr("sys.stderr.isatty", lambda: terminal)
    monkeypatch.setattr("growthkit._numerics.progress._PATIENCE", -1 if slow else 1e6)
    gk.fit_each(gk.fit_growth, "age", "length", data=lakes(), by="lake")
    written = capsys.readouterr().err
    assert "Fitting" in written if shown else written == ""
