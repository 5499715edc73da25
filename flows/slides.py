"""The committee's slides, from a stored run."""

from pathlib import Path

from reserveflow.errors import BookError, ReserveflowError
from reserveflow.flows.prior import Prior
from reserveflow.flows.publish import about_run
from reserveflow.report.results import Results
from reserveflow.report.settings import ReportSettings
from reserveflow.report.slides.deck import write_slides
from reserveflow.report.slides.pack import Signing, committee_pack
from reserveflow.runs.manifest import MANIFEST
from reserveflow.runs.run import Run


def make_slides(stored: Run, file: Path | None) -> Path:
    """They show who has signed, which changes, so they are no part of the run."""
    manifest = stored.manifest
    if not stored.has_reserves or not any(total is not None for total in manifest.totals.values()):
        raise ReserveflowError(f"{stored.path} set no reserve, so there is nothing to show.")
    if fault := stored.unusable(("tables",)):
        raise ReserveflowError(f"The run {stored.path.name} {fault}")
    file = (file or _unused(stored.path.parent / "slides" / f"{stored.path.name}.pptx")).resolve()
    if file.suffix.lower() != ".pptx":
        raise BookError(f"--out is {file}. Name a file that ends in .pptx.")
    if any((folder / MANIFEST).is_file() for folder in file.parents):
        raise BookError(f"{file} is inside a run, which must not change. Name another folder with --out.")
    settings = ReportSettings.model_validate(manifest.book.get("report", {}))
    prior = manifest.prior.as_of if manifest.prior else None
    about = about_run(manifest.name, Prior.of(stored).calendar, prior, settings, manifest.book)
    signing = Signing(stored.state(), stored.is_signed, stored.signoffs(), stored.roles_to_sign())
    file.parent.mkdir(parents=True, exist_ok=True)
    write_slides(file, committee_pack(Results(stored.tables, about), signing), stored.path.name)
    return file


def _unused(file: Path) -> Path:
    """Someone may have edited the last copy."""
    copies = (file.with_stem(f"{file.stem}-{number}") if number > 1 else file for number in range(1, 10_000))
    return next(copy for copy in copies if not copy.exists())
