"""A document as HTML. Every value passes through `printable` and then Jinja's escaping."""

import re
from base64 import b64encode

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from casecohort_cli.render.page import printable
from casecohort_cli.render.report.document import Document
from casecohort_cli.render.report.prose.references import ETIEVANT_GAIL
from casecohort_cli.render.report.tables import fitting_a_page, traits


def markup(document: Document) -> str:
    """One page, which needs no other file."""
    environment = Environment(
        loader=PackageLoader("casecohort_cli.render.report"),
        autoescape=True,
        undefined=StrictUndefined,
        finalize=_inert,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    environment.filters.update(
        address=_address,
        kind=lambda part: type(part).__name__,
        fitting_a_page=fitting_a_page,
        traits=traits,
        around_code=re.compile(r"`([^`]+)`").split,
        breakable=re.compile(r"(?<=[_=/])(?=\w)").split,
    )
    template = environment.get_template("page.html.jinja")
    return template.render(document=document, credit=ETIEVANT_GAIL)


def _inert(value: object) -> object:
    # What a macro returns is `Markup`, and has been through here already.
    is_text = isinstance(value, str) and not isinstance(value, Markup)
    return printable(str(value)) if is_text else value


def _address(svg: str) -> str:
    return "data:image/svg+xml;base64," + b64encode(svg.encode()).decode()
