"""RINEX as an outside reader sees it."""

import warnings

import numpy as np


def load(path, **options):
    import georinex

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return georinex.load(path, **options)


def header(path):
    import georinex

    return georinex.rinexheader(path)


def times(path):
    import georinex

    return np.array(georinex.gettime(path), dtype="datetime64[ms]")


def carriers(path):
    """{(epoch line, satellite, field): whether it is flagged as a slip} of a RINEX 3 file, by its columns."""
    head, _, body = path.read_text().partition("END OF HEADER")
    types, system = {}, None
    for line in head.splitlines():
        if "OBS TYPES" in line:
            system = line[0].strip() or system
            types.setdefault(system, []).extend(line[7:60].split())
    found = {}
    for line in body.splitlines()[1:]:
        if line.startswith(">"):
            epoch = line[2:29]
            continue
        for index, name in enumerate(types[line[0]]):
            field = line[3 + 16 * index :][:15].ljust(15)
            if name[0] == "L" and field[:14].strip():
                found[epoch, line[:3], name] = field[14] in "1357"
    return found
