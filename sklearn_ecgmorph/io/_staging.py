"""Writing files so that they appear whole or not at all."""

import os
import shutil
import traceback
import uuid
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path


def check_targets(files: Sequence[Path], overwrite: bool) -> None:
    """Refuse a missing folder, and files that exist unless they may be overwritten."""
    if not files[0].parent.is_dir():
        raise FileNotFoundError(f"The folder {files[0].parent} does not exist. Create it first.")
    for file in files:
        if file.is_dir():
            raise IsADirectoryError(f"{file} is a folder. Choose another name.")
        if os.path.lexists(file) and not overwrite:
            raise FileExistsError(f"{file} exists. Pass overwrite=True, or choose another name.")


@contextmanager
def scratch_folder(parent: Path) -> Iterator[Path]:
    """Yield a new folder, and delete it.

    On Windows, a folder from ``tempfile`` is private, and files keep that when they are moved out.
    """
    folder = parent / f".writing-{uuid.uuid4().hex}"
    folder.mkdir()
    try:
        yield folder
    except BaseException as error:
        # The traceback may hold a memory map, and Windows cannot delete a file that is mapped.
        traceback.clear_frames(error.__traceback__)
        raise
    finally:
        shutil.rmtree(folder, ignore_errors=True)


@contextmanager
def staged(files: Sequence[Path], overwrite: bool) -> Iterator[Path]:
    """Yield a folder in which to write files of these names, and then move them into place."""
    check_targets(files, overwrite)
    with scratch_folder(files[0].parent) as folder:
        yield folder
        check_targets(files, overwrite)
        moves = [(file, folder / f"{file.name}.old") for file in files if os.path.lexists(file)]
        moves += [(folder / file.name, file) for file in files]
        done = []
        try:
            for source, target in moves:
                os.replace(source, target)
                done.append((source, target))
        except BaseException:
            # A new header beside an old signal file would be misread.
            for source, target in reversed(done):
                os.replace(target, source)
            raise
