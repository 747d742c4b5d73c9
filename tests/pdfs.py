"""Reads a PDF as a person would see it."""

from io import BytesIO

from pypdf import PdfReader


def pages_of(pdf):
    return [" ".join(page.extract_text().split()) for page in PdfReader(BytesIO(pdf)).pages]


def words_of(pdf):
    return " ".join(pages_of(pdf))
