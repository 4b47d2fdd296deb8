import errno
from pathlib import Path

import pytest

from fmidas import InputError
from fmidas._reports.folder import write_together

OLD = {"nowcasts.csv": b"old", "report.html": b"old", "scores.csv": b"model,horizon,metric,value\n"}
NEW = {"nowcasts.csv": b"new", "report.html": b"new", "result.fmidas": b"new"}


def contents(folder):
    return {path.name: path.is_file() and path.read_bytes() for path in folder.iterdir()}


def test_a_run_replaces_all_of_an_earlier_one_and_none_of_the_users_files(tmp_path):
    write_together(tmp_path, OLD)
    own = {"news.csv": b"my headlines", "notes.txt": b"mine"}
    for name, content in own.items():
        (tmp_path / name).write_bytes(content)
    write_together(tmp_path, NEW)
    assert contents(tmp_path) == NEW | own


@pytest.mark.parametrize("fault", [OSError(errno.ENOSPC, "No space left"), KeyboardInterrupt()])
@pytest.mark.parametrize("after", [False, True])
@pytest.mark.parametrize("step", range(9))  # three writes and six renames
def test_a_failure_at_any_step_leaves_the_earlier_run(tmp_path, monkeypatch, step, after, fault):
    write_together(tmp_path, OLD)
    steps = iter(range(100))

    def failing(method):
        def call(*arguments):
            fails = next(steps) == step
            if after or not fails:
                method(*arguments)
            files = set(contents(tmp_path).items())
            assert not (files & OLD.items() and files & NEW.items())  # as a kill would leave it
            if fails:
                raise fault

        return call

    for name in ("write_bytes", "replace"):
        monkeypatch.setattr(Path, name, failing(getattr(Path, name)))
    with pytest.raises(InputError if isinstance(fault, OSError) else KeyboardInterrupt):
        write_together(tmp_path, NEW)
    assert contents(tmp_path) == OLD
