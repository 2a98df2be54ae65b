"""Writes files, and overwrites nobody's."""

import itertools
import pathlib


def write_files(folder: pathlib.Path, texts: dict[str, str]) -> None:
    files = {folder / name: text.encode() for name, text in texts.items()}
    for path, data in files.items():
        if path.exists() and path.read_bytes() != data:
            raise in_the_way(path)
    folder.mkdir(parents=True, exist_ok=True)
    for path, data in files.items():
        path.write_bytes(data)


def set_aside(paths: list[pathlib.Path]) -> list[str]:
    """Renames an earlier report's files, which would pass for a new one's. Returns what to say."""
    paths = [path for path in paths if path.exists()]
    for number in itertools.count(1):
        moved = {path: path.with_stem(f"{path.stem}-earlier-{number}") for path in paths}
        if not any(path.exists() for path in moved.values()):
            break
    for path, name in moved.items():
        path.rename(name)
    return [f"The earlier {path.name} is now {moved[path].name}." for path in paths[:1]]


def in_the_way(path: pathlib.Path) -> ValueError:
    return ValueError(f"{path} holds something else. Move it, or choose another --out_dir.")
