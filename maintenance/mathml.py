"""A MkDocs hook that turns GitHub's math syntax into MathML, so that the site needs no script."""

import re
from typing import Any

from latex2mathml.converter import convert

BLOCK = re.compile(r"^```math\n(.*?)\n```$", re.MULTILINE | re.DOTALL)
INLINE = re.compile(r"\$`(.+?)`\$")


def on_page_markdown(markdown: str, **_: Any) -> str:
    markdown = BLOCK.sub(lambda found: f"<p>{convert(found[1], display='block')}</p>", markdown)
    return INLINE.sub(lambda found: f"<span>{convert(found[1])}</span>", markdown)
