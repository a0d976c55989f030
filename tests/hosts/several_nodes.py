"""Runs on three test hosts, each with its own name, network, processes and shared memory. Start it with `run`."""

import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import psutil
import pytest
from fault_campaign import wait_until
from launch import MPIRUN, content, launch

import rodperc_mpi as rp

NAMES = "node1", "node2", "node3"
STUDY = (
    "run --lengths uniform:min=2,max=6 --core-diameter 0,1 --number-density 0.02 --rods 2000 --replicas 3 "
    "--burn-in 100 --spacing 5 --clusters-at 0.5 --save-configurations 4 --realizations"
)
LONG = f"{STUDY} 3000"
QUICK_TO_SAVE = {"RODPERC_SAVE_SECONDS": "0.3", "RODPERC_SILENCE_SECONDS": "8"}


def ip(words):
    subprocess.run(["ip", *words.split()], check=True)


class Host:
    def __init__(self, name):
        self.name = name
        boot = f"hostname {name} && mount -t tmpfs tmpfs /dev/shm && echo up && exec sleep infinity"
        # Without --ipc, MPI passes short messages through System V shared memory, past a link that is cut.
        spaces = "--net", "--uts", "--ipc", "--mount", "--pid", "--fork", "--kill-child", "--mount-proc"
        self._holder = subprocess.Popen(["unshare", *spaces, "sh", "-c", boot], stdout=subprocess.PIPE)
        assert self._holder.stdout.readline() == b"up\n"
        (self._first,) = psutil.Process(self._holder.pid).children()
        Path(f"/run/{name}.pid").write_text(str(self._first.pid))
        ip(f"link add to-{name} type veth peer name eth0 netns {self._first.pid}")
        ip(f"link set to-{name} master switch up")
        setup = f"ip link set lo up && ip address add 10.77.0.{name[-1]}/24 dev eth0 && ip link set eth0 up"
        subprocess.run([Path(__file__).with_name("enter"), name, setup], check=True)

    def cut_link(self):
        ip(f"link set to-{self.name} down")

    def power_off(self):
        """Ending its first process ends all the others at once."""
        if self._holder.poll() is None:
            ip(f"link delete to-{self.name}")
            self._first.kill()
            self._holder.communicate()


@pytest.fixture
def hosts():
    started = {name: Host(name) for name in NAMES}
    yield started
    for host in started.values():
        host.power_off()


@pytest.fixture(scope="module")
def unbroken(tmp_path_factory):
    folder = tmp_path_factory.mktemp("unbroken")
    assert launch(f"{LONG} -o out.h5", folder, 2).returncode == 0
    return content(folder / "out.h5")


def job(line, folder, names=NAMES, each=1):
    placing = ["-launcher", "ssh", "-launcher-exec", Path(__file__).with_name("enter"), "-hosts", ",".join(names)]
    words = [MPIRUN, *placing, "-ppn", str(each), "-n", str(each * len(names)), sys.executable, "-m", "rodperc_mpi"]
    streams = {"stdin": subprocess.DEVNULL, "stdout": subprocess.DEVNULL, "stderr": (folder / "said").open("w")}
    with streams["stderr"]:
        return subprocess.Popen(
            [*words, *shlex.split(line), "-o", "out.h5"], cwd=folder, env=os.environ | QUICK_TO_SAVE, **streams
        )


def finished(folder):
    return sum(len(case.index) for case in rp.load(folder / "out.h5").values())


def in_mid_run(folder):
    process = job(LONG, folder)
    wait_until(lambda: (folder / "out.h5.progress" / "journal").exists() and finished(folder) > 50, process, 200)
    assert process.poll() is None, (folder / "said").read_text()
    return process


def assert_the_others_finish_it(folder, unbroken):
    saved = finished(folder)
    assert 50 < saved < 6000
    assert job(LONG, folder, NAMES[1::-1]).wait(300) == 0, (folder / "said").read_text()
    stored = re.search(r"([\d,]+) of 6,000 realizations are stored", (folder / "said").read_text())
    assert int(stored[1].replace(",", "")) >= saved
    assert content(folder / "out.h5") == unbroken


def test_three_hosts_give_the_bits_of_one_process(hosts, tmp_path):
    assert job(f"{STUDY} 300", tmp_path, each=2).wait(300) == 0, (tmp_path / "said").read_text()
    assert "on 6 rank(s) on 3 node(s)" in (tmp_path / "said").read_text()
    assert launch(f"{STUDY} 300 -o alone.h5", tmp_path).returncode == 0
    assert content(tmp_path / "out.h5") == content(tmp_path / "alone.h5")
    assert {host for case in rp.load(tmp_path / "out.h5").values() for host in case.jobs[0]["hosts"]} == set(NAMES)


def test_a_killed_host_ends_the_job_and_the_others_resume_it(hosts, unbroken, tmp_path):
    process = in_mid_run(tmp_path)
    hosts["node3"].power_off()
    assert process.wait(200) != 0
    assert "rank 2 on node3 gave no sign of life" in (tmp_path / "said").read_text()
    assert_the_others_finish_it(tmp_path, unbroken)


def test_a_link_that_goes_down_for_good_is_named_and_the_work_is_saved(hosts, unbroken, tmp_path):
    process = in_mid_run(tmp_path)
    hosts["node3"].cut_link()
    assert process.wait(120) == 75, (tmp_path / "said").read_text()
    assert "rank 2 on node3 gave no sign of life" in (tmp_path / "said").read_text()
    assert_the_others_finish_it(tmp_path, unbroken)
