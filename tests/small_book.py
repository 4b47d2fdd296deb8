"""A book of one chapter, with the real book's settings."""

import shutil

import jupytext

from fmidas.book import _notebooks

CHAPTER = """# %% [markdown]
# # A chapter
#
# The product is {glue:text}`product`.

# %% tags=["parameters"]
factor = 6  # times seven | in $ or <b>$

# %%
import matplotlib.pyplot as plt

from fmidas import book

book.glue(product=f"exactly {7 * factor}")
book.figure(plt.figure(figsize=(1, 1)), "A caption.", alt="An empty figure")
"""


def write_chapter(folder, name, text):
    """A pair whose notebook has no outputs, and whose text source is the newer."""
    _notebooks.write(jupytext.reads(text, "py:percent"), folder / "notebooks" / f"{name}.ipynb")
    (folder / "notebooks" / f"{name}.py").write_text(text)


def cut_down(folder):
    """Replace the pages in a folder that `fmidas init` filled."""
    shutil.rmtree(folder / "notebooks")
    (folder / "notebooks").mkdir()
    write_chapter(folder, "chapter", CHAPTER)
    (folder / "book" / "index.md").write_text("# Start\n\n```{notebook-parameters}\n```\n")
    contents = "format: jb-book\nroot: book/index\nchapters:\n  - file: notebooks/chapter\n"
    (folder / "_toc.yml").write_text(contents)
