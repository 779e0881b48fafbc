"""On a cluster of processes, which the tests start on the loopback address."""

import os

import dask
import dask.dataframe as dd
import pytest
from distributed import Client, LocalCluster, get_worker

import smtobit as smt
from tests.partitioned.support import FORMULA, assert_same, both, cut, people

CLUSTERED = {"cov_type": "cluster", "cov_kwds": {"groups": "firm"}}


def stop_once(folder, read):
    """Ends the worker's process the first time that the rows are read for the ``read``th time."""

    def counted(part):
        (folder / str(len(os.listdir(folder)))).touch()
        if len(os.listdir(folder)) == read:
            (folder / f"stopped {get_worker().name}").touch()
            os._exit(1)
        return part

    return counted


def test_a_client_that_is_not_the_default():
    where = {"protocol": "tcp", "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with (
        LocalCluster(n_workers=1, threads_per_worker=1, processes=False, **where) as cluster,
        Client(cluster, set_as_default=False) as client,
        dask.config.set(scheduler=client),
    ):
        data = people()
        assert_same(*both("tobit", "y ~ x", data, dd.from_pandas(data, 2), CLUSTERED))


@pytest.mark.slow
def test_on_a_cluster(tmp_path):
    """One test, since a cluster is slow to start."""
    options = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "silence_logs": 50}
    options["dashboard_address"] = "127.0.0.1:0"  # any free port; None would still take 8787
    with (
        LocalCluster(local_directory=tmp_path, **options) as cluster,
        Client(cluster) as client,
        dask.config.set(scheduler="distributed"),  # a client here could not be sent to a new worker
    ):
        data = people().sort_values("y")
        lazy = cut(data, 0, 700, 2500)
        assert_same(*both("tobit", FORMULA, data, lazy, CLUSTERED))
        for name in ("truncreg", "scls", "clad"):
            assert_same(*both(name, "y ~ x + kind", data, lazy))
        assert_same(*both("intreg", "low + high ~ bs(x, 4)", data, dd.from_pandas(data, 5)))
        with pytest.raises(ZeroDivisionError):
            smt.tobit(FORMULA, lazy.map_partitions(lambda part: 1 / 0, meta=lazy))

        calm, folder = smt.tobit(FORMULA, lazy).fit(), tmp_path / "reads"
        folder.mkdir()
        before = set(client.scheduler_info()["workers"])
        first_in_fit = 2 * lazy.npartitions + 1
        stop = stop_once(folder, first_in_fit + 1)
        stormy = smt.tobit(FORMULA, lazy.map_partitions(stop, meta=lazy)).fit()
        assert before - set(client.scheduler_info()["workers"]), "no worker was stopped"
        assert stormy.params.equals(calm.params) and stormy.bse.equals(calm.bse)
        client.wait_for_workers(2, timeout=120)  # closing can hang while a worker is starting
