"""Filling the pages' templates, so that users' text stays text."""

import re
from importlib.resources import files
from typing import Any

import jinja2
from markupsafe import Markup, escape


def rendered(template: str, **values: Any) -> str:
    """Return the page that the asset `template` makes of `values`."""
    environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined)
    environment.filters["code"] = _with_code
    return environment.from_string(asset(template)).render(style=asset("report.css"), **values)


def asset(name: str) -> str:
    return (files("pipeline.report") / "assets" / name).read_text(encoding="utf-8")


def _with_code(text: str) -> Markup:
    """Escape a message, and set what it has between backticks as code."""
    return Markup(re.sub("`([^`]+)`", r"<code>\1</code>", str(escape(text))))
