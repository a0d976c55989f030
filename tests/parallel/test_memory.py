import pytest

from rodperc_mpi.parallel import memory

RUN = "run --lengths mono:length=5 --dry-run --rods"
VERSIONS = {
    "0::/job": ("job", "memory.max", "memory.current", "inactive_file"),
    "4:memory:/job": ("memory/job", "memory.limit_in_bytes", "memory.usage_in_bytes", "total_inactive_file"),
}


@pytest.fixture(params=VERSIONS)
def group(request, tmp_path, monkeypatch):
    """Puts this process in a control group of 1 GB."""
    name, limit, use, cache = VERSIONS[request.param]
    (folder := tmp_path / name).mkdir(parents=True)
    (tmp_path / "groups").write_text(request.param)
    monkeypatch.setattr(memory, "GROUPS", tmp_path / "groups")
    monkeypatch.setattr(memory, "GROUP_TREE", tmp_path)

    def fill(used, cached):
        for file, text in ((limit, 10**9), (use, int(used)), ("memory.stat", f"anon 1\n{cache} {int(cached)}")):
            (folder / file).write_text(f"{text}\n")

    return fill


def test_what_the_group_uses_counts_but_its_cache_does_not(group, rodperc):
    group(used=9e8, cached=0)
    assert "of memory" in rodperc(f"{RUN} 3e6").stderr
    group(used=9e8, cached=8e8)
    assert rodperc(f"{RUN} 3e6").returncode == 0


def test_each_ranks_interpreter_counts(group, rodperc, monkeypatch):
    group(used=1e8, cached=0)
    for name, value in {"PMI_RANK": 0, "PMI_SIZE": 16, "MPI_LOCALNRANKS": 16}.items():
        monkeypatch.setenv(name, str(value))
    assert "at most 9 ranks on each node" in rodperc(f"{RUN} 1000").stderr
