"""Opening a saved study."""

from pathlib import Path

from scenarios.errors import InputError
from skyqueue.studies.comparisons import Comparison
from skyqueue.studies.folders import read_study
from skyqueue.studies.reproductions import Reproduction
from skyqueue.studies.sweeps import Sweep


def load_study(folder: Path) -> Sweep | Comparison | Reproduction:
    """The result that `sweep`, `compare` or `reproduce` gave."""
    study = read_study(folder)
    match study.manifest.kind:
        case "sweep":
            return Sweep(study)
        case "compare":
            return Comparison(study)
        case "reproduce":
            return Reproduction(study)
    raise InputError(f"{folder} holds an unknown kind of study: {study.manifest.kind!r}")
