"""MyST as tokens. Only the markup that Jupyter lacks is parsed, so the rest stays as written."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from docutils.parsers.rst.directives.misc import TestDirective
from markdown_it import MarkdownIt
from markdown_it.tree import SyntaxTreeNode
from mdit_py_plugins import colon_fence, dollarmath, myst_blocks, myst_role
from myst_parser.parsers.directives import parse_directive_text

_PARSER = (
    MarkdownIt("zero")
    .enable(["fence", "escape", "backticks", "link", "image"])
    .disable("text_join")
    .use(colon_fence.colon_fence_plugin)
    .use(dollarmath.dollarmath_plugin, double_inline=True)
    .use(myst_blocks.myst_block_plugin)
    .use(myst_role.myst_role_plugin)
)


class Block(NamedTuple):
    """A directive, with its name as `kind`, or else a block of markdown-it's, with its type."""

    kind: str
    source: str
    argument: str
    options: dict[str, str]
    body: str


def blocks(text: str) -> Iterator[Block]:
    lines = text.split("\n")
    for node in SyntaxTreeNode(_PARSER.parse(text)).children:
        source = "\n".join(lines[slice(*node.map or ())])
        if named := re.fullmatch(r"\{([\w:-]+)\} *(.*)", node.info.strip()):
            content = re.sub("^(?=:::)", "\n", node.content)  # a nested fence is no option
            parsed = parse_directive_text(TestDirective, "", content)  # which takes any option
            yield Block(named[1], source, named[2], parsed.options, "\n".join(parsed.body))
        elif node.type.startswith("math_block"):
            yield Block("math", source, "", {"label": node.info}, node.content)
        else:
            yield Block(node.type, source, "", {}, "")


def spans(text: str) -> list[SyntaxTreeNode]:
    return SyntaxTreeNode(_PARSER.parseInline(text)).children[0].children
