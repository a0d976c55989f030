"""Times what `clusters_at` adds to a run, and prints the table of docs/performance.md."""

import warnings
from functools import partial
from typing import Any

import numpy as np
from baseline import seconds

import rodperc_mpi as rp

P1 = {"lengths": {"kind": "mono", "length": 28.4}, "number_density": 7.89e-4, "rods": 20_000, "realizations": 20}
FILM = {"lengths": {"kind": "mono", "length": 1}, "dimensions": 2, "rods": 20_000, "realizations": 20}
H1 = {"lengths": {"kind": "mono", "length": 10}, "core_diameter": 1, "rods": 7000, "volume_fraction": 0.1}
CASES: dict[str, tuple[dict[str, Any], list[float]]] = {
    "P1, at its threshold": (P1, [1.3]),
    "P1, at three gaps up to its threshold": (P1, [1.0, 1.2, 1.3]),
    "P1, at five gaps around its threshold": (P1, [1.1, 1.2, 1.3, 1.4, 1.5]),
    "P1 with 10⁶ rods, at three gaps": (P1 | {"rods": 1_000_000, "realizations": 1}, [1.0, 1.2, 1.3]),
    "P1, at twice its threshold": (P1, [2.6]),
    "sticks in a plane, at three gaps": (FILM | {"number_density": 4}, [0.0, 0.03, 0.06]),
    "sticks that are added until they percolate": (FILM | {"find": "density"}, [0.0]),
    "H1, at three gaps": (H1 | {"replicas": 1, "realizations": 10, "burn_in": 20, "spacing": 19}, [0.2, 0.25, 0.3]),
}

warnings.simplefilter("ignore", rp.StudyWarning)  # the chain is cut short on purpose
print("| case | added without the pair connectedness | added with it |\n|---|---|---|")
for name, (keys, gaps) in CASES.items():
    whole = keys | {"clusters_at": gaps}
    jobs = partial(rp.run, keys), partial(rp.run, whole, pair_connectedness=False), partial(rp.run, whole)
    turns = np.array([[seconds(job) for job in jobs] for _ in range(11)])
    _, without, added = np.median(turns / turns[:, :1], axis=0) - 1
    print(f"| {name} | {without:.0%} | {added:.0%} |", flush=True)
