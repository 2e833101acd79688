"""The pieces of Word's XML for which python-docx has no method."""

from docx.oxml import OxmlElement
from docx.oxml.ns import qn
from docx.oxml.xmlchemy import BaseOxmlElement
from docx.text.paragraph import Paragraph


def add_element(parent: BaseOxmlElement, tag: str, **attributes: object) -> BaseOxmlElement:
    """A new last child. Word insists on the order in which the standard lists them."""
    named = {qn(f"w:{name}"): str(value) for name, value in attributes.items()}
    element: BaseOxmlElement = OxmlElement(f"w:{tag}", named)
    parent.append(element)
    return element


def add_field(paragraph: Paragraph, instruction: str, shown: str, bold: bool = False) -> None:
    """A number that Word keeps up to date, such as a table's. It starts as `shown`."""

    def run() -> BaseOxmlElement:
        added = paragraph.add_run()
        added.bold = bold
        return added.element

    add_element(run(), "fldChar", fldCharType="begin")
    add_element(run(), "instrText").text = instruction
    add_element(run(), "fldChar", fldCharType="separate")
    add_element(run(), "t").text = shown
    add_element(run(), "fldChar", fldCharType="end")
