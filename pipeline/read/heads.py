"""The first bytes of a file, by which its format is known."""

from pipeline.messages import InputError
from pipeline.read.files import InputFile

HEAD_BYTES = 8192


def head_of(file: InputFile) -> bytes | None:
    """Return the first bytes of `file`, or None if only xarray looks into it.

    That is so for a Zarr store, and for a remote NetCDF-4 file that is read by ranges.
    """
    if file.in_place or file.local.is_dir():
        return None
    try:
        with file.local.open("rb") as stream:
            return stream.read(HEAD_BYTES)
    except OSError as error:
        raise InputError(f"{file.name} cannot be read: {error.strerror}") from None
