"""Rules mean the same here as in PostgreSQL and DuckDB. For a long run from other seeds, call compare.py itself."""

import subprocess
import sys

import pytest
from conftest import BINARY, ROOT


@pytest.mark.parametrize("check", ["cover.py", "compare.py --rules 500", "analysts.py"])
def test_rules_agree_with_other_engines(check):
    script, *flags = check.split()
    subprocess.run([sys.executable, ROOT / "tests/differential" / script, BINARY, *flags], check=True)
