"""A file of JMT's to a model. Its root says which of JMT's tools saved it."""

from dataclasses import replace

from qn.errors import ModelError
from qn.formats.jmt.jmva.reading import read_jmva
from qn.formats.jmt.jsim.reading.network import read_jsim
from qn.formats.jmt.xml import parse_xml
from qn.formats.text import shortened
from qn.formats.transfer import Imported


def read(data: bytes) -> Imported:
    root, notes = parse_xml(data)
    if root.tag not in ("model", "archive", "sim"):
        raise ModelError(
            f"The file holds <{shortened(root.tag)}>, which is no model of JMT's. Save it from "
            "JMVA, JSIMgraph or JSIMwiz."
        )
    imported = read_jmva(root) if root.tag == "model" else read_jsim(root)
    return replace(imported, notes=(*notes, *imported.notes))
