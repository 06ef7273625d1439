"""The one reader of every upload: a file of any kind becomes sheets by name."""

import io
import os
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path, PurePosixPath
from typing import IO, Any
from zipfile import ZipFile

from core.files.delimited import read_delimited
from core.files.sheets import Sheet
from core.files.workbooks import read_xls, read_zipped_workbook
from core.model import limits
from core.model.problems import InputError, quoted, within_limit
from core.model.text import heading

Source = str | os.PathLike[str] | IO[bytes] | IO[str]
# A sheet is read when it is asked for, so that a stray file beside the tables does no harm.
Sheets = dict[str, Callable[[], Sheet]]

TEXT_ENDINGS = (".csv", ".tsv", ".txt")
WORKBOOK_ENDINGS = (".xlsx", ".xlsm", ".xls", ".ods")
_OLE = b"\xd0\xcf\x11\xe0"


@dataclass(frozen=True)
class File:
    name: str
    data: bytes = field(repr=False)


def open_file(source: Source, megabytes: float) -> File:
    most = int(megabytes * 1e6)
    if isinstance(source, str | os.PathLike):
        path = Path(source)
        try:
            _check_size(path.stat().st_size, megabytes, path.name)
            with path.open("rb") as file:
                return File(path.name, file.read(most))
        except (OSError, ValueError) as error:
            if isinstance(error, InputError):
                raise
            why = getattr(error, "strerror", None) or "it is not a path"
            raise InputError(f"{quoted(path, 200)}: {why}. Check the path.") from None
    if not hasattr(source, "read"):
        raise InputError(f"{quoted(source)} is not a file. Give a path or an open file.")
    if source.seekable():
        source.seek(0)
    name, content = Path(str(getattr(source, "name", "The file"))).name, source.read(most + 1)
    _check_size(len(content), megabytes, name)
    return File(name, content.encode() if isinstance(content, str) else content)


def _check_size(size: int, megabytes: float, name: str, state: str = "") -> None:
    if size > megabytes * 1e6:
        raise InputError(
            f"{name}: {state}it is larger than the limit of {megabytes:g} MB. "
            "Delete what is not needed from it."
        )


def read_sheets(file: File, megabytes: float, nested: bool = False) -> Sheets:
    name, data = file.name, file.data
    if not data.strip():
        raise InputError(f"{name}: it is empty. Save the table in it, and try again.")
    if not data.startswith((b"PK\x03\x04", b"PK\x05\x06", _OLE)):
        if name.lower().endswith((*WORKBOOK_ENDINGS, ".zip")) and data.lstrip()[:1] == b"<":
            raise _damaged(name)
        if data.startswith(b"%PDF"):
            raise InputError(f"{name}: it is a PDF. Give a workbook or a CSV file.")
        return {heading(Path(name).stem): partial(read_delimited, data, name, megabytes)}
    try:
        if data.startswith(_OLE):
            if "EncryptedPackage".encode("utf-16-le") in data:
                raise _protected(name)
            return _by_name(read_xls(data, name, megabytes).items())
        with ZipFile(io.BytesIO(data)) as archive:
            return _read_zip(archive, file, megabytes, nested)
    except (InputError, KeyboardInterrupt, SystemExit):
        raise
    # The libraries fail on a damaged file in many ways, and a Rust panic is not an Exception.
    except BaseException as error:
        raise (_protected if "encrypted" in str(error) else _damaged)(name) from error


def _damaged(name: str) -> InputError:
    return InputError(
        f"{name}: it is damaged, or not a kind of file that we read. Open it in a spreadsheet "
        "and save it again as .xlsx."
    )


def _protected(name: str) -> InputError:
    return InputError(f"{name}: it is protected by a password. Save a copy without one.")


def _read_zip(archive: ZipFile, file: File, megabytes: float, nested: bool) -> Sheets:
    members, names = archive.infolist(), archive.namelist()
    within_limit(
        len(members), limits.FILES_IN_ZIP, f"files in {file.name}", "Zip the tables alone."
    )
    unpacked = sum(member.file_size for member in members)
    is_workbook = "xl/workbook.xml" in names or "META-INF/manifest.xml" in names
    _check_size(
        unpacked, megabytes * (limits.UNPACKED_TIMES if is_workbook else 1), file.name, "unpacked, "
    )
    if "META-INF/manifest.xml" in names and b"encryption-data" in archive.read(
        "META-INF/manifest.xml"
    ):
        raise _protected(file.name)
    if is_workbook:
        return _by_name(read_zipped_workbook(archive, file.data, file.name, megabytes).items())
    if "[Content_Types].xml" in names or nested:
        raise _damaged(file.name)

    def unpack(member: Any) -> bytes:
        with archive.open(member) as packed:
            return packed.read(member.file_size)  # a size that lies must not be exceeded

    paths = [(PurePosixPath(member.filename.replace("\\", "/")), member) for member in members]
    files = [File(path.name, unpack(member)) for path, member in paths if _is_table(path)]
    return _from_files(files, file.name, megabytes)


def read_folder(folder: Path, megabytes: float) -> Sheets:
    paths = [path for path in sorted(folder.iterdir()) if _is_table(PurePosixPath(path.name))]
    _check_size(sum(path.stat().st_size for path in paths), megabytes, folder.name)
    return _from_files([open_file(path, megabytes) for path in paths], folder.name, megabytes)


def _is_table(path: PurePosixPath) -> bool:
    litter = path.name.startswith((".", "~$")) or "__MACOSX" in path.parts
    return not litter and path.suffix.lower() in TEXT_ENDINGS + WORKBOOK_ENDINGS


def _from_files(files: list[File], name: str, megabytes: float) -> Sheets:
    texts = [file for file in files if file.name.lower().endswith(TEXT_ENDINGS)]
    books = [file for file in files if file not in texts]
    if len(books) == 1 and all(file.name.lower().endswith(".txt") for file in texts):
        return read_sheets(books[0], megabytes, nested=True)
    if not texts:
        raise InputError(f"{name}: it holds no CSV files. Put the tables in it, or one workbook.")
    return _by_name(
        (Path(file.name).stem, partial(read_delimited, file.data, file.name, megabytes))
        for file in texts
    )


def _by_name(sheets: Iterable[tuple[str, Sheet | Callable[[], Sheet]]]) -> Sheets:
    def twice(name: str) -> Sheet:
        raise InputError(f"There are two tables called {quoted(name)}. Delete or rename one.")

    def same(sheet: Sheet) -> Sheet:
        return sheet

    named: Sheets = {}
    for title, sheet in sheets:
        read = sheet if callable(sheet) else partial(same, sheet)
        named[heading(title)] = partial(twice, title) if heading(title) in named else read
    return named
