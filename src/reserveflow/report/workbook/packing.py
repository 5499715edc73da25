"""XlsxWriter's workbook, which compresses the finished parts of its file while it writes the later ones."""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from typing import Any

import xlsxwriter
from xlsxwriter.packager import Packager


class QuickWorkbook(xlsxwriter.Workbook):
    """It writes the same bytes as its parent. It needs the option `in_memory`."""

    def _get_packager(self) -> Packager:
        return _PartByPart()


class _PartByPart(Packager):
    def _create_package(self) -> Iterator[Any]:
        given = 0
        with ThreadPoolExecutor(1) as writer:
            parts = writer.submit(super()._create_package)
            while not parts.done():
                if given + 1 < len(self.filenames):  # a part is whole once the next has begun
                    yield self.filenames[given]
                    given += 1
                else:
                    wait([parts], 0.01)
        yield from parts.result()[given:]
