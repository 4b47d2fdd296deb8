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

from .._atomic import write_atomically
from .._style import COLORS
from ..errors import InputError
from ._slider import slider

__all__ = ["COLORS", "figure", "glue", "setup", "slider", "source", "store", "stored", "table"]

_FORMAT = 1


def _sources() -> Path:
    """The book that came with this copy of fmidas: in the checkout, or packed in the wheel."""
    package = Path(__file__).parents[1]
    return package / "_sources" if (package / "_sources").is_dir() else package.parent


def setup() -> None:
    """Apply the book's figure style, and print warnings without the reader's file paths."""
    import matplotlib.pyplot as plt

    from .._style import STYLE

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
    display(HTML(_caption(caption)))


def _caption(text: str) -> str:
    from html import escape

    return f'<p class="fmidas-caption">{escape(text)}</p>'


def table(frame: Any, caption: str = "", *, digits: int = 3) -> None:
    """Show a DataFrame with this many decimals. On a narrow page it scrolls."""
    from IPython.display import display

    def number(value: float) -> str:
        return f"{round(value, digits) + 0.0:,.{digits}f}"  # adding zero turns -0.0 into 0.0

    html = frame.to_html(float_format=number, na_rep="", border=0)
    page = f'<div class="fmidas-table" tabindex="0">{html}</div>{_caption(caption) * bool(caption)}'
    display({"text/html": page, "text/plain": frame.to_string(float_format=number)}, raw=True)


def glue(**texts: object) -> None:
    """Hand formatted numbers to the prose, which quotes one with the role ``glue:text``."""
    from IPython.display import display

    prefix = "application/papermill.record/"  # MyST-NB's mark for an output that stays hidden
    for name, text in texts.items():
        metadata = {"scrapbook": {"name": name, "mime_prefix": prefix}}
        display({prefix + "text/plain": repr(str(text))}, raw=True, metadata=metadata)


def source(*functions: Callable) -> None:
    """Show the real source of these functions, compiled or not."""
    from IPython.display import Markdown, display

    code = "\n\n".join(dedent(inspect.getsource(getattr(f, "py_func", f))) for f in functions)
    display(Markdown(f"```python\n{code}```"))


def _results() -> Path:
    for root in (Path.cwd(), Path.cwd().parent):
        if (root / "_toc.yml").is_file() and (root / "book" / "results").is_dir():
            return root / "book" / "results"
    return _sources() / "book" / "results"


def store(name: str, parameters: Mapping[str, Any], results: Any) -> None:
    """Write a full-scale run to book/results/NAME.json, with the parameters that made it."""
    content = {"format": _FORMAT, "parameters": parameters, "results": results}
    text = json.dumps(content, default=lambda array: array.tolist(), separators=(",", ":"))
    write_atomically(_results() / f"{name}.json", text + "\n")


def stored(name: str) -> tuple[dict[str, Any], Any]:
    """The parameters and the results that `store` wrote."""
    path = _results() / f"{name}.json"
    try:
        content = json.loads(path.read_text(encoding="utf-8"))
        if content["format"] > _FORMAT:
            raise ValueError("a newer fmidas wrote it")
        return content["parameters"], content["results"]
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise InputError(
            f"{path} cannot be read ({error}); `make reproduce` rewrites it."
        ) from None
