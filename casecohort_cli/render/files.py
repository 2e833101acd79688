"""A result as the bytes of a file. Each format's libraries load only when it is asked for."""

from casecohort_cli.render import formats
from casecohort_cli.render.formats import Shown


def as_file(result: Shown, format: str) -> bytes:
    """`format` is csv, json, html, docx or xlsx."""
    match format:
        case "csv":
            return formats.as_csv(result).encode()
        case "json":
            return formats.as_json(result).encode()
        case "html":
            from casecohort_cli.render.report import report

            return report(result).encode()
        case "docx":
            from casecohort_cli.render.report import document_of
            from casecohort_cli.render.word import word

            return word(document_of(result))
        case "xlsx":
            from casecohort_cli.render.excel import excel
            from casecohort_cli.render.report.warnings import warnings_of

            return excel(formats.page_of(result), warnings_of(result), result.to_frame())
    raise ValueError(format)
