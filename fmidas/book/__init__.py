"""What the book's notebooks use to show their results. It needs the extra `[book]`."""

import inspect
import io
import json
import sys
import warnings
from collections.abc import Callable, Mapping
from pathlib import Path
from textwrap import dedent
from typing import Any

from fmidas._ground.files import write_atomically
from fmidas._reports.style import COLORS
from fmidas.book._folders import results_folder
from fmidas.book._slider import caption_html, slider
from fmidas.errors import InputError

__all__ = [
    "COLORS",
    "figure",
    "glue",
    "say",
    "setup",
    "slider",
    "source",
    "store",
    "stored",
    "table",
    "write",
]

_FORMAT = 1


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
    """Show a paragraph of Markdown that a cell composed, such as a verdict on its results."""
    from IPython.display import Markdown, display

    display(Markdown(text))


def source(*functions: Callable) -> None:
    """Show the real source of these functions, compiled or not."""
    from IPython.display import Markdown, display

    code = "\n\n".join(dedent(inspect.getsource(getattr(f, "py_func", f))) for f in functions)
    display(Markdown(f"```python\n{code}```"))


def write(path: str | Path, content: str | bytes) -> None:
    """Write a file of a chapter's results, whole or not at all."""
    write_atomically(path, content)


def store(name: str, parameters: Mapping[str, Any], results: Any) -> None:
    """Write a full-scale run to book/results/NAME.json, with the parameters that made it."""
    content = {"format": _FORMAT, "parameters": parameters, "results": results}
    text = json.dumps(content, default=lambda array: array.tolist(), separators=(",", ":"))
    write_atomically(results_folder() / f"{name}.json", text + "\n")


def stored(name: str) -> tuple[dict[str, Any], Any]:
    """The parameters and the results that `store` wrote."""
    path = results_folder() / f"{name}.json"
    try:
        content = json.loads(path.read_text(encoding="utf-8"))
        if content["format"] > _FORMAT:
            raise ValueError("a newer fmidas wrote it")
        return content["parameters"], content["results"]
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise InputError(
            f"{path} cannot be read ({error}); `make reproduce` or `make timings` rewrites it."
        ) from None
