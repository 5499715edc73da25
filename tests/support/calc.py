"""A real LibreOffice sheet, to paste into and copy from. The Python that has its bridge runs this file as a script."""

import json
import os
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from pathlib import Path

PYTHON, TEXT = "/usr/bin/python3", "text/plain;charset=utf-16"
LOCALE = """<oor:items xmlns:oor="http://openoffice.org/2001/registry"><item oor:path="/org.openoffice.Setup/L10N">
<prop oor:name="ooSetupSystemLocale" oor:op="fuse"><value>{}</value></prop></item></oor:items>"""


def has_calc():
    return Path(PYTHON).exists() and not subprocess.run([PYTHON, "-c", "import uno"], capture_output=True).returncode


@contextmanager
def calc(folder, locale):
    """Gives a function of the keys `text` or `html` to paste, `formulas` by cell, and a number `format`.

    It answers with the sheet's values, and with what copying them puts on the clipboard.
    """
    (folder / "user").mkdir(parents=True)
    (folder / "user" / "registrymodifications.xcu").write_text(LOCALE.format(locale))
    command = [PYTHON, "-P", __file__, folder]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as process:

        def sheet(**order):
            print(json.dumps(order), file=process.stdin, flush=True)
            return json.loads(process.stdout.readline())

        yield sheet


def _serve(folder):
    import uno
    import unohelper
    from com.sun.star.beans import PropertyValue
    from com.sun.star.connection import NoConnectException
    from com.sun.star.datatransfer import DataFlavor, XTransferable

    flavor, pipe = DataFlavor(TEXT, "", uno.getTypeByName("string")), f"pipe,name=calc{os.getpid()};urp;"

    class Clipboard(unohelper.Base, XTransferable):
        def __init__(self, text):
            self.getTransferDataFlavors = lambda: (flavor,)
            self.isDataFlavorSupported = lambda asked: asked.MimeType == TEXT
            self.getTransferData = lambda _: text

    def answer(text="", html="", formulas=None, format=""):
        # With no screen, the dialog that opens for a table or for several lines cannot be answered.
        (folder / "pasted.html").write_text(html)
        address = (folder / "pasted.html").as_uri() if html else "private:factory/scalc"
        as_table = (PropertyValue(Name="FilterName", Value="HTML (StarCalc)"),) * bool(html)
        book = desktop.loadComponentFromURL(address, "_blank", 0, as_table)
        sheet, view = book.Sheets[0], book.CurrentController
        for row, line in enumerate(text.splitlines()):
            view.select(sheet.getCellByPosition(0, row))
            view.insertTransferable(Clipboard(line))
        for name, formula in (formulas or {}).items():
            sheet.getCellRangeByName(name).Formula = formula
        used = sheet.createCursor()
        used.gotoEndOfUsedArea(True)
        if format:
            english = uno.createUnoStruct("com.sun.star.lang.Locale", "en", "US", "")
            used.NumberFormat = book.NumberFormats.addNewConverted(format, english, used.CharLocale.__class__())
        view.select(used)
        found = {"values": used.DataArray, "copied": view.getTransferable().getTransferData(flavor)}
        book.close(True)
        return found

    command = ["soffice", "--headless", "--norestore", f"-env:UserInstallation={folder.as_uri()}", f"--accept={pipe}"]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as office:
        local, remote = uno.getComponentContext(), None
        resolver = local.ServiceManager.createInstanceWithContext("com.sun.star.bridge.UnoUrlResolver", local)
        while not remote and office.poll() is None:
            with suppress(NoConnectException):
                remote = resolver.resolve(f"uno:{pipe}StarOffice.ComponentContext")
            time.sleep(0.1)
        desktop = remote.ServiceManager.createInstanceWithContext("com.sun.star.frame.Desktop", remote)
        try:
            for line in sys.stdin:
                print(json.dumps(answer(**json.loads(line))), flush=True)
        finally:
            desktop.terminate()


if __name__ == "__main__":
    _serve(Path(sys.argv[1]))
