"""Writes a command's files, and overwrites nothing else."""

import pathlib


def write_files(folder: pathlib.Path, texts: dict[str, str]) -> None:
    files = {folder / name: text.encode() for name, text in texts.items()}
    for path, data in files.items():
        if path.exists() and path.read_bytes() != data:
            raise ValueError(f"{path} holds something else. Move it, or choose another --out_dir.")
    folder.mkdir(parents=True, exist_ok=True)
    for path, data in files.items():
        path.write_bytes(data)
