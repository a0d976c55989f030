"""The cases whose bits docs/studies.md promises on any processor."""

import numpy as np
import pytest
from launch import content, launch

# What glibc and NumPy would choose on a processor without these instructions.
OLD_PROCESSOR = {
    "GLIBC_TUNABLES": "glibc.cpu.hwcaps=-FMA,-AVX2",
    "NPY_DISABLE_CPU_FEATURES": " ".join(np.show_config("dicts")["SIMD Extensions"].get("found", [])),
    "RODPERC_VECTOR": "portable",
}
STUDY = """
rods = 5000
box = 80
realizations = 10
save_configurations = 10
case = [
    { name = "spheres", lengths = { kind = "mono", length = 0 } },
    { name = "mono", lengths = { kind = "mono", length = 8.3 }, nematic_order = [-0.5, 0, 1] },
    { name = "bimodal", lengths = { kind = "bimodal", long = 12.1, short = 4.7, long_fraction = 0.3 } },
    { name = "uniform", lengths = { kind = "uniform", min = 0, max = 12, subtract = 1.1 } },
    { name = "discrete", lengths = { kind = "discrete", values = [3.3, 5, 9], weights = [1, 2, 3] } },
    { name = "table", lengths = { kind = "file", path = "table.csv" } },
    { name = "histogram", lengths = { kind = "file", path = "histogram.csv", weight_column = "count" } },
    { name = "control", lengths = { kind = "lognormal", mean = 6, scaled_variance = 0.3 } },
]
"""


def test_plain_cases_keep_their_bits_without_fused_multiply_add(tmp_path):
    (tmp_path / "study.toml").write_text(STUDY)
    (tmp_path / "table.csv").write_text("length\n4.1\n6.5\n3.8\n9.1\n")
    (tmp_path / "histogram.csv").write_text("bin,count\n2-4,3\n4-6,7\n6-8,2\n")
    stored = []
    for name, environment in (("new.h5", {}), ("old.h5", OLD_PROCESSOR)):
        result = launch(f"run study.toml -o {name}", tmp_path, **environment)
        assert result.returncode == 0, result.stderr
        found = content(tmp_path / name)
        stored.append({key: item["data"] for key, item in found.items() if key != "study" and "data" in item})
    changed = {key.split("/")[1] for key, data in stored[0].items() if data != stored[1][key]}
    assert changed <= {"control"}
    if not changed:
        pytest.skip("log-normal rods kept their bits too, so the setting changes nothing on this machine")
