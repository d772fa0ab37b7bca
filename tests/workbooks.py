"""Workbooks and shops for the tests of tables."""

import io
import warnings
import zipfile

from openpyxl import Workbook

from jaxshop.formats.instances.read import read


def workbook(sheets, change=lambda book: None):
    book = Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    change(book)
    data = io.BytesIO()
    book.save(data)
    return data.getvalue()


def repacked(data, change, part="xl/worksheets/sheet1.xml"):
    packed = io.BytesIO()
    with (
        zipfile.ZipFile(io.BytesIO(data)) as old,
        zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as new,
    ):
        for name in old.namelist():
            new.writestr(name, change(old.read(name)) if name == part else old.read(name))
    return packed.getvalue()


def heard(content, **options):
    """The instance in some text, bytes or DataFrame, and its warnings as one text."""
    if isinstance(content, str | bytes):
        content = io.BytesIO(content.encode() if isinstance(content, str) else content)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        instance = read(content, **options)
    return instance, "\n".join(str(each.message) for each in caught)


def routes_of(instance):
    return [[option for step in job.operations for option in step.options] for job in instance.jobs]
