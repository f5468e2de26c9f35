"""Generated rules mean the same here as in DuckDB. For a long run from other seeds, call compare.py itself."""

import subprocess
import sys

from conftest import BINARY, ROOT


def test_generated_rules_agree_with_duckdb():
    subprocess.run([sys.executable, ROOT / "tests/differential/compare.py", BINARY, "--rules", "500"], check=True)
