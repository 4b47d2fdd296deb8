"""What the book's notebooks use to show their results. It needs the extra `[book]`."""

import inspect
import io
import re
import sys
import warnings
from collections.abc import Callable
from pathlib import Path
from textwrap import dedent
from typing import Any

from fmidas._ground.files import write_atomically
from fmidas._reports.style import COLORS
from fmidas.book._folders import results_folder
from fmidas.book._slider import caption_html, slider
from fmidas.book._stored import full_run, run_tasks, runner, store, store_file, stored

__all__ = [
    "COLORS",
    "figure",
    "full_run",
    "glue",
    "results_folder",
    "run_tasks",
    "runner",
    "say",
    "setup",
    "slider",
    "source",
    "store",
    "store_file",
    "stored",
    "table",
    "write",
]


def setup() -> None:
    """Apply the book's figure style, and print warnings without the reader's file paths."""
    import matplotlib.pyplot as plt

    from fmidas._reports.style import STYLE

    def show(message: Warning | str, category: type, *_: Any, **__: Any) -> None:
        print(f"{category.__name__}: {message}", file=sys.stdout)

    plt.close(plt.figure())  # starts the notebook's back end, which would reset the style later
    plt.rcParams.update(STYLE)
    warnings.showwarning = show


def figure(fig: Any, caption: str, *, alt: str) -> None:
    """Show a Matplotlib figure, with a caption that states its point and a description."""
    import matplotlib.pyplot as plt
    from IPython.display import HTML, display
    from PIL import Image

    drawn, packed = io.BytesIO(), io.BytesIO()
    fig.savefig(drawn, format="png", dpi=130)
    plt.close(fig)
    # A palette makes the committed outputs a third of the size.
    Image.open(drawn).convert("RGB").quantize(256, method=Image.Quantize.MAXCOVERAGE).save(
        packed, "png"
    )
    display({"image/png": packed.getvalue()}, raw=True, metadata={"image/png": {"alt": alt}})
    display(HTML(caption_html(caption)))


def table(frame: Any, caption: str = "", *, digits: int = 3) -> None:
    """Show a DataFrame with this many decimals. On a narrow page it scrolls."""
    from IPython.display import display

    def number(value: float) -> str:
        return f"{round(value, digits) + 0.0:,.{digits}f}"  # adding zero turns -0.0 into 0.0

    html = frame.to_html(float_format=number, na_rep="", border=0)
    page = f'<div class="fmidas-table" tabindex="0">{html}</div>'
    page += caption_html(caption) if caption else ""
    display({"text/html": page, "text/plain": frame.to_string(float_format=number)}, raw=True)


def glue(**texts: object) -> None:
    """Hand formatted numbers to the prose, which quotes one with the role ``glue:text``."""
    from IPython.display import display

    prefix = "application/papermill.record/"  # MyST-NB's mark for an output that stays hidden
    for name, text in texts.items():
        metadata = {"scrapbook": {"name": name, "mime_prefix": prefix}}
        display({prefix + "text/plain": repr(str(text))}, raw=True, metadata=metadata)


def say(text: str) -> None:
    """Show a paragraph of Markdown that a cell composed, such as a verdict on its results.

    It may quote a user's values, so a space disarms whatever could start a tag or an image.
    """
    from IPython.display import Markdown, display

    display(Markdown(re.sub(r"<(?=[A-Za-z/!?])|!(?=\[)", r"\g<0> ", text)))


def source(*functions: Callable) -> None:
    """Show the real source of these functions, compiled or not."""
    from IPython.display import Markdown, display

    code = "\n\n".join(dedent(inspect.getsource(getattr(f, "py_func", f))) for f in functions)
    display(Markdown(f"```python\n{code}```"))


def write(path: str | Path, content: str | bytes) -> None:
    """Write a file of a chapter's results, whole or not at all."""
    write_atomically(path, content)
