"""Reading XML within the limits. A document type is refused at its first word, so no entity ever exists."""

import codecs
from collections.abc import Mapping
from xml.etree.ElementTree import Element, TreeBuilder

from django.utils.translation import gettext as _
from lxml import etree

from ccvportal.files import limits
from ccvportal.files.sheet import Unreadable
from ccvportal.files.words import shown

BLOCK = 64 * 1024


def is_xml(start: bytes) -> bool:
    return start.removeprefix(codecs.BOM_UTF8).lstrip().startswith(b"<")


class _Builder:
    """Names lose their namespaces, which in ISO 20022 differ only by version."""

    def __init__(self) -> None:
        self.tree = TreeBuilder()
        self.depth = self.nodes = 0

    def doctype(self, *_declared: object) -> None:
        raise Unreadable(_("The XML has a DOCTYPE, which is not accepted. Send it without one."))

    def start(self, tag: str, attributes: Mapping[str, str]) -> None:
        self.depth, self.nodes = self.depth + 1, self.nodes + 1 + len(attributes)
        limits.check_xml(self.depth, self.nodes)
        self.tree.start(tag.rpartition("}")[2], dict(attributes))

    def end(self, tag: str) -> None:
        self.depth -= 1
        self.tree.end(tag.rpartition("}")[2])

    def data(self, text: str) -> None:
        self.tree.data(text)

    def close(self) -> None:
        """lxml calls this after a fault too, when there is no tree to give."""


def parse(content: bytes) -> Element:
    limits.check_file_size(len(content), limits.XML_BYTES)
    builder, content = _Builder(), content.lstrip()
    parser = etree.XMLParser(target=builder, resolve_entities=False, no_network=True, load_dtd=False)
    try:
        for start in range(0, len(content), BLOCK):
            parser.feed(content[start : start + BLOCK])
        parser.close()
    except etree.XMLSyntaxError as error:
        message = _("The XML is not well formed: %(cause)s. Ask for it again.")
        raise Unreadable(message % {"cause": shown(error.msg or "")}) from None
    return builder.tree.close()
