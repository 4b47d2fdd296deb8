"""A Sphinx directive that lists each notebook's parameters, straight from its `parameters` cell."""

import re
from pathlib import Path
from typing import Any

import jupytext
from sphinx.util.docutils import SphinxDirective

from fmidas import InputError


def parameters(path: Path) -> list[tuple[str, ...]]:
    """The name, default and meaning of each of a notebook's parameters."""
    cells = [c for c in jupytext.read(path).cells if "parameters" in c.metadata.get("tags", ())]
    rows = []
    for line in (line.strip() for cell in cells for line in cell.source.splitlines()):
        if found := re.fullmatch(r"(\w+) *= *(.+?) +# +(.+)", line):
            rows.append(found.groups())
        elif line and not line.startswith("#"):
            raise InputError(f"{path.name}: write the parameter {line!r} as name = value  # why")
    return rows


class _Parameters(SphinxDirective):
    def run(self) -> list[Any]:
        root, lines = Path(self.env.srcdir), []
        contents = (root / "_toc.yml").read_text(encoding="utf-8")
        for name in re.findall(r"(?m)^[- ]*file: *notebooks/([\w-]+)", contents):
            path = root / "notebooks" / f"{name}.ipynb"
            try:
                rows = parameters(path) if path.exists() else []
            except InputError as error:
                raise self.error(str(error)) from None
            if rows:
                lines += [f"## {name}", "", f"{{doc}}`/notebooks/{name}`", ""]
                lines += ["| parameter | default | meaning |", "|---|---|---|"]
                for parameter, default, meaning in rows:
                    plain = re.sub(r"[\\*_<$\[]", r"\\\g<0>", meaning)
                    cells = (f"`{parameter}`", f"`{default}`", plain)
                    lines.append("| " + " | ".join(c.replace("|", r"\|") for c in cells) + " |")
                lines.append("")
        return self.parse_text_to_nodes("\n".join(lines), allow_section_headings=True)


def setup(app: Any) -> dict[str, bool]:
    app.add_directive("notebook-parameters", _Parameters)
    return {"parallel_read_safe": True}
