"""The kernels that keep work space between calls: one of each for each thread, made when first used."""

import threading
from functools import cached_property

from rodperc_mpi._kernels.bottlenecks import Merger
from rodperc_mpi._kernels.contacts import Search


class _Kernels(threading.local):
    @cached_property
    def search(self) -> Search:
        return Search()

    @cached_property
    def merger(self) -> Merger:
        return Merger()


kernels = _Kernels()
