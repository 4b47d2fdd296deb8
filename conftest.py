"""How pytest treats the notebooks, which nbval runs as one test a cell."""

import pytest

from fmidas.book._notebooks import missing_data, needs_data

# These are the notebooks' text sources: importing one to look for doctests would run it.
collect_ignore_glob = ["notebooks/*.py"]


def pytest_configure(config):
    config.option.nbval_current_env = True  # not whichever kernel the user calls python3
    config.addinivalue_line("markers", "data_chapter: a cell of a notebook that reads real data")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if item.path.suffix == ".ipynb":
            # The cells share a kernel, so they must all go to one worker.
            item.add_marker(pytest.mark.xdist_group(item.path.stem))
            if needs_data(item.parent.nb):
                item.add_marker(pytest.mark.data_chapter)
            if command := missing_data(item.parent.nb):
                item.add_marker(pytest.mark.skip(reason=f"needs data: run `{command}`"))
