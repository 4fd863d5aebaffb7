"""Writes the methods' part of api.md from their declarations, as the manual is built."""

import inspect
import textwrap

from lifeframe.accessor import Life
from lifeframe.accessor.declaration import methods_of
from lifeframe.accessor.plots import Plots

HEADINGS = {
    "log": "On a log",
    "parts": "On a list of fitted parts",
    "counts": "On counts",
    "lives": "On life records",
    "fits": "On a table of fits",
}


def entry(method, prefix=""):
    """A method's heading, its call with every default, and its docstring."""
    words, by_name = [], False
    for parameter in method.signature.parameters.values():
        if parameter.kind is parameter.KEYWORD_ONLY and not by_name:
            words, by_name = [*words, "*"], True
        words.append(str(parameter.replace(annotation=inspect.Parameter.empty)))
    call = textwrap.fill(f"{method.takes}.life.{prefix}{method.name}({', '.join(words)})", 90, subsequent_indent="    ")
    path = f"{method.function.__module__}.{method.name}"
    return f"### {prefix}{method.name}\n\n```python\n{call}\n```\n\n::: {path}\n"


def on_page_markdown(markdown, **_):
    sections = []
    for rows, heading in HEADINGS.items():
        sections += [f"## {heading}\n", *(entry(each) for each in methods_of(Life).values() if each.takes == rows)]
    sections += [f"## Plots\n\n{inspect.getdoc(Plots)}\n"]
    sections += [entry(each, "plot.") for each in methods_of(Plots).values()]
    return markdown.replace("<!-- methods -->", "\n".join(sections))
