"""How pytest treats the notebooks, which nbval runs as one test a cell."""

import pytest

from fmidas.book._notebooks import needs_data
from fmidas.data import us

# These are the notebooks' text sources: importing one to look for doctests would run it.
collect_ignore_glob = ["notebooks/*.py"]


def pytest_configure(config):
    config.option.nbval_current_env = True  # not whichever kernel the user calls python3


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if item.path.suffix == ".ipynb":
            # The cells share a kernel, so they must all go to one worker.
            item.add_marker(pytest.mark.xdist_group(item.path.stem))
            if needs_data(item.parent.nb) and not us.available():
                item.add_marker(pytest.mark.skip(reason="needs the US files: run `make data`"))
