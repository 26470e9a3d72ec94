"""The XML that JMT's files are in, read with guards and written as JMT can read it."""

import re
from collections.abc import Iterable
from xml.etree.ElementTree import Element, ParseError, indent, tostring

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import fromstring

from qn.errors import ModelError
from qn.formats import limits
from qn.formats.text import decode

NOT_IN_XML = re.compile(r"[\0-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")


def parse_xml(data: bytes) -> tuple[Element, list[str]]:
    """Return the root, with no namespaces in its tags, and the notes on its encoding."""
    declared = re.match(rb"""\s*<\?xml[^>]*encoding=["']([\w.-]+)""", data)
    text, notes = decode(data, declared[1].decode() if declared else None)
    limits.check_cells(text.count("<") // 2)
    try:
        root = fromstring(text.lstrip())
    except DefusedXmlException:
        raise ModelError(
            "The file declares XML entities, which qn doesn't expand. Remove its DOCTYPE."
        ) from None
    except ParseError as error:
        raise ModelError(f"The file is not valid XML ({error}). Save it again in JMT.") from None
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    return root, list(notes)


def root_of(tag: str, schema: str, **attributes: str) -> Element:
    instance = "http://www.w3.org/2001/XMLSchema-instance"
    return Element(
        tag, {"xmlns:xsi": instance, "xsi:noNamespaceSchemaLocation": schema, **attributes}
    )


def xml_bytes(root: Element) -> bytes:
    """JMT reads in the platform's character set, so all but ASCII is written as references."""
    indent(root, "\t")
    text = f'<?xml version="1.0" encoding="UTF-8"?>\n{tostring(root, encoding="unicode")}\n'
    limits.check_cells(text.count("<") // 2)
    text = text.replace("\r", "&#13;")  # in a name, which a reader would make a line feed of
    return text.encode("ascii", errors="xmlcharrefreplace")


def check_names(names: Iterable[str]) -> None:
    for name in names:
        if NOT_IN_XML.search(name):
            raise ModelError(f"XML can't hold the control character in {name!r}. Rename it.")
