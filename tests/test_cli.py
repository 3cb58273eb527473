import io
import subprocess
import sys

import pandas as pd
import pytest

from hydrokit import cli


def test_reproduce_prints_csv_and_says_that_it_used_stand_ins(capsys):
    assert cli.main(["reproduce", "steffen-weber", "--csv"]) == 0
    out, err = capsys.readouterr()
    table = pd.read_csv(io.StringIO(out))
    assert list(table) == ["paper", "item", "unit", "printed", "computed", "data", "verdict"]
    assert set(table.data) == {"stand-in"}
    assert "stand-in" in err


def test_an_unknown_paper_lists_the_known_ones(capsys):
    with pytest.raises(SystemExit):
        cli.main(["reproduce", "weber"])
    assert "steffen-weber" in capsys.readouterr().err


def test_import_loads_no_plotting_and_compiles_nothing():
    code = (
        "import sys, hydrokit.cli\n"
        "assert not {'matplotlib', 'ipywidgets'} & set(sys.modules)\n"
        "assert not getattr(hydrokit.control._kernels.dispatch, 'signatures', None)"
    )
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
