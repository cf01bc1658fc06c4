"""Each use of a library's private interface, as docs/architecture.md lists them.

Several would fail in silence if the library changed, so each is checked for its effect.
"""

import inspect
import subprocess
import sys

import dask
import numba
import numpy as np
import pytest
from filelock import FileLock
from numba.core.caching import IndexDataCacheFile

from dlm.kernel.jit import on_first_compile
from pipeline.running import compiling
from pipeline.running.clusters.lifetime import OWN_CLUSTER


def test_numba_saves_its_cache_only_while_it_holds_the_lock(tmp_path, monkeypatch):
    monkeypatch.setattr(IndexDataCacheFile, "save", IndexDataCacheFile.save)
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(compiling, "LOCK_SECONDS", 0)
    for _ in range(2):  # A worker asks again for each block.
        compiling.take_turns_at_the_cache()

    def double(x):
        return 2 * x

    compiled = numba.njit(cache=True)(double)
    assert compiled(1) == 2
    (index,) = tmp_path.rglob("*.nbi")
    with FileLock(f"{index}.lock"):
        assert compiled(1.5) == 3
    assert len(list(tmp_path.rglob("*.nbc"))) == 1


def test_numba_names_its_cache_after_the_qualified_name_and_announces_compiling(
    tmp_path, monkeypatch
):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))

    def triple(x):
        return 3 * x

    triple.__qualname__ += "_stamp"
    calls = []
    with on_first_compile(lambda: calls.append("compiling")):
        assert numba.njit(cache=True)(triple)(1) == 3
    assert calls == ["compiling"]
    assert len(list(tmp_path.rglob("*_stamp-*.nbi"))) == 1


def test_numba_can_compile_without_reference_counting():
    first = numba.njit(_nrt=False)(lambda values: values[0])
    assert first(np.ones(1)) == 1
    assert "NRT_incref" not in first.inspect_llvm(first.signatures[0])
    with pytest.raises(numba.TypingError):  # An allocation needs the counting.
        numba.njit(_nrt=False)(lambda n: np.empty(n))(1)


def test_dask_knows_the_settings_that_a_run_changes():
    import distributed  # noqa: F401  Importing it registers its defaults.

    defaults = dask.config.merge(*dask.config.defaults)
    for key in OWN_CLUSTER:
        # Variables of the environment are free keys within one known table.
        dask.config.get(key.partition(".MALLOC")[0], config=defaults)


def test_dask_asks_the_methods_that_whole_jobs_overrides():
    from distributed import Adaptive

    assert "self.safe_target()" in inspect.getsource(Adaptive.adapt)
    assert "worker_key" in inspect.signature(Adaptive).parameters


def test_dask_kubernetes_starts_through_the_method_that_is_given_a_deadline():
    operator = pytest.importorskip("dask_kubernetes.operator")
    from pipeline.running.clusters.kubernetes import CreateMode

    assert inspect.iscoroutinefunction(operator.KubeCluster._start)
    assert "self._start" in inspect.getsource(operator.KubeCluster.__init__)
    assert CreateMode.CONNECT_ONLY.name in inspect.getsource(operator.KubeCluster._start)


def test_prefect_has_the_server_factory_and_the_queues_that_are_drained(site):
    """Prefect is imported in another process, so that the other tests stay free of it."""
    program = """
import inspect, flows
from prefect.events.worker import EventsWorker
from prefect.logging.handlers import APILogWorker
from prefect.server.api.server import create_app
inspect.signature(create_app).bind(ephemeral=True, final=True)
for worker in (EventsWorker, APILogWorker):
    inspect.signature(worker.drain_all).bind(timeout=1)
"""
    done = subprocess.run([sys.executable, "-c", program], env=site.env, capture_output=True)
    assert done.returncode == 0, done.stderr.decode()
