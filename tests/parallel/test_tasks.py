import signal
import socket
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

from fmidas import InputError, backtest, sample_spike_slab, simulate_dataset
from fmidas._parallel import tasks
from fmidas._parallel.tasks import Failure, attempt_tasks, run_tasks
from tests.tasks import Fussy, draw, draws, ran, threads

EXPECTED = {label: draw(*task) for label, task in draws(8).items()}


@contextmanager
def local_cluster():
    distributed = pytest.importorskip("distributed")
    import dask

    with (
        dask.config.set({"distributed.scheduler.allowed-failures": 1}),
        distributed.LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
            silence_logs=50,
        ) as running,
    ):
        yield running


@pytest.fixture(scope="module")
def cluster():
    with local_cluster() as running:
        yield running


@pytest.fixture(params=["one process", "joblib", "dask"])
def back_end(request):
    if request.param == "dask":
        return {"scheduler": request.getfixturevalue("cluster").scheduler_address}
    return {"workers": 2 if request.param == "joblib" else 1}


@pytest.fixture(params=["joblib", "dask"])
def own_workers(request):
    """For a test that kills them: Dask does not always replace one, and the next would wait."""
    if request.param == "joblib":
        yield {"workers": 2}
    else:
        with local_cluster() as running:
            yield {"scheduler": running.scheduler_address}


def test_results_and_their_order_are_those_of_a_plain_loop(back_end):
    assert list(run_tasks(draw, draws(8), **back_end).items()) == list(EXPECTED.items())
    assert run_tasks(draw, {}, **back_end) == {}


def test_a_task_has_one_thread_and_the_caller_gets_its_own_back(back_end):
    with threadpool_limits(2):
        before = threadpool_info()
        assert run_tasks(threads, {"a": (), "b": ()}, **back_end) == {"a": {1}, "b": {1}}
        assert threadpool_info() == before


def test_chains_start_no_threads_inside_a_task(monkeypatch):
    def sample():
        Z = np.random.default_rng(0).normal(size=(20, 2))
        return sample_spike_slab(Z[:, 0] + Z[::-1, 1], Z, [1, 1], draws=5, burn=5, check=False)

    def refuse(*_):
        raise AssertionError("a chain went to a thread")

    monkeypatch.setattr("os.cpu_count", lambda: 4)
    monkeypatch.setattr("concurrent.futures.ThreadPoolExecutor.submit", refuse)
    run_tasks(sample, {"only": ()})
    with pytest.raises(AssertionError, match="went to a thread"):
        sample()


def test_a_failure_is_reported_after_the_rest_finish_and_is_tried_again(back_end, tmp_path):
    options = {"checkpoints": tmp_path / "kept", **back_end}
    (tmp_path / "order-2").write_text("refuse")
    with pytest.raises(InputError) as caught:
        run_tasks(draw, draws(8, tmp_path), **options)
    assert str(caught.value).splitlines() == [
        "1 of 8 tasks failed.",
        "task 2 (seed 7): row 14: shares add up to 0.62; expected 1.",
        f"The finished tasks are kept in {tmp_path / 'kept'}.",
    ]
    assert ran(tmp_path) == list(range(8))
    (tmp_path / "order-2").unlink()
    assert run_tasks(draw, draws(8, tmp_path), **options) == EXPECTED
    assert ran(tmp_path) == [2]


def test_a_fault_in_the_code_is_not_blamed_on_the_input(tmp_path):
    for number in range(5):
        (tmp_path / f"order-{number}").write_text("divide" if number else "refuse")
    with pytest.raises(RuntimeError, match=r"(?s)5 of 8.*ZeroDivisionError.*And 2 more") as caught:
        run_tasks(draw, draws(8, tmp_path), workers=1)
    assert "return 1 / 0" in caught.value.__notes__[0]


def test_a_backtest_is_the_same_on_every_back_end_and_from_checkpoints(back_end, tmp_path):
    data = simulate_dataset(years=25)
    options = {"start": 2018, "horizons": [0.25], "seed": 3, "progress": False}
    plain = backtest(data, ["no_change", "ridge_almon"], workers=1, **options)
    for _ in ("computed", "read back"):
        other = backtest(
            data, ["no_change", "ridge_almon"], checkpoints=tmp_path, **back_end, **options
        )
        for name in ("nowcasts", "losses", "origins", "inclusion"):
            pd.testing.assert_frame_equal(
                getattr(other, name), getattr(plain, name), check_exact=True
            )
    assert len(list(tmp_path.iterdir())) == 2


def test_a_backtest_with_a_failed_origin_keeps_the_others(tmp_path):
    flag, kept = tmp_path / "flag", tmp_path / "kept"
    arguments = (simulate_dataset(years=25), Fussy(flag=str(flag), draws=50))
    options = {"start": 2017, "horizons": [0], "workers": 1, "progress": False}
    flag.touch()
    with pytest.raises(InputError, match=r"2018 at horizon 0.00 \(seed 0\): 2018 will not do; rem"):
        backtest(*arguments, checkpoints=kept, **options)
    assert len(list(kept.iterdir())) == 2
    flag.unlink()
    assert len(backtest(*arguments, checkpoints=kept, **options).losses) == 3


def test_a_worker_killed_midway_loses_nothing(own_workers, tmp_path):
    (tmp_path / "order-3").write_text("die once")
    assert run_tasks(draw, draws(8, tmp_path), **own_workers) == EXPECTED
    assert ran(tmp_path).count(3) == 2


def test_a_task_that_always_kills_its_worker_is_the_only_one_to_fail(own_workers, tmp_path):
    (tmp_path / "order-1").write_text("die")
    results = attempt_tasks(draw, draws(2, tmp_path), **own_workers)
    assert results["task 0"] == EXPECTED["task 0"]
    assert isinstance(results["task 1"], Failure) and "died" in results["task 1"].message


def test_a_killed_run_resumes_where_it_stopped(tmp_path):
    (tmp_path / "order-5").write_text("die once")
    script = (
        "import sys; from fmidas._parallel.tasks import run_tasks;"
        "from tests.tasks import draw, draws;"
        "run_tasks(draw, draws(8, sys.argv[1]), workers=1, checkpoints=sys.argv[1] + '/kept')"
    )
    killed = subprocess.run([sys.executable, "-c", script, tmp_path], cwd=Path(__file__).parents[2])
    assert killed.returncode == -signal.SIGKILL
    assert ran(tmp_path) == [0, 1, 2, 3, 4, 5]
    assert run_tasks(draw, draws(8, tmp_path), workers=1, checkpoints=tmp_path / "kept") == EXPECTED
    assert ran(tmp_path) == [5, 6, 7]


def test_a_cluster_with_other_code_is_refused(cluster, monkeypatch, tmp_path):
    monkeypatch.setattr(tasks, "library_hash", lambda: "another version")
    with pytest.raises(InputError, match="other versions of fmidas"):
        run_tasks(draw, draws(2, tmp_path), scheduler=cluster.scheduler_address)
    assert ran(tmp_path) == []


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"workers": 0}, "workers is 0"),
        ({"workers": -1}, "workers is -1"),
        ({"workers": 1.5}, "workers is 1.5"),
        ({"scheduler": 8786}, "give an address"),
        ({"scheduler": ""}, "give an address"),
        ({"checkpoints": True}, "not a folder"),
        ({"checkpoints": Path(__file__) / "below a file"}, "cannot be written"),
    ],
)
def test_bad_options_stop_the_run_before_any_work(options, message, tmp_path):
    with pytest.raises(InputError, match=message):
        run_tasks(draw, draws(2, tmp_path), **options)
    assert ran(tmp_path) == []


def test_an_unreachable_scheduler_stops_the_run_before_any_work(monkeypatch, tmp_path):
    pytest.importorskip("distributed")
    monkeypatch.setattr(tasks, "_CONNECT_SECONDS", 0.2)
    with socket.socket() as silent:  # our own port, on which nothing listens
        silent.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{silent.getsockname()[1]}"
        with pytest.raises(InputError, match=f"No Dask scheduler answers at {address}"):
            run_tasks(draw, draws(2, tmp_path), scheduler=address)
    assert ran(tmp_path) == []
