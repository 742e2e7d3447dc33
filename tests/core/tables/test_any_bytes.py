import random
import runpy
from pathlib import Path

import pytest

FUZZER = Path(__file__).parents[3] / "benchmarks" / "fuzz_reader.py"


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore")
def test_damaged_files_give_a_table_or_a_message_that_names_them(tmp_path):
    fuzzer, path, were_read = runpy.run_path(str(FUZZER)), tmp_path / "case.csv", []
    for seed in range(200):
        path.write_bytes(fuzzer["case"](random.Random(seed), tmp_path))
        were_read.append(fuzzer["read"](path))
    assert 20 < sum(were_read) < 180
