"""A panel of real systems, which the repository may not hold."""

import json
import os
from pathlib import Path

import pandas as pd

FOLDER = Path(os.environ.get("SM_ECHELON_PANEL", Path(__file__).parents[3] / "shared/panel"))


RECENT = Path(os.environ.get("SM_ECHELON_RECENT", FOLDER.parent / "recent"))


def load_panel(folder: Path = FOLDER) -> dict[str, tuple[pd.DataFrame, int]]:
    """Each system's frame and number of seasons, by name; empty where the folder is absent."""
    manifest = folder / "panel.json"
    systems = {}
    for entry in json.loads(manifest.read_text()) if manifest.exists() else ():
        frame = pd.read_csv(folder / entry["file"], index_col=0)
        frame.index = pd.PeriodIndex(frame.index, freq=entry["frequency"])
        systems[entry["name"]] = frame, entry["seasons"]
    return systems


def load_both_panels() -> dict[str, tuple[pd.DataFrame, int]]:
    """The systems that end before 2020, and those that run to 2025."""
    return load_panel() | {f"recent {name}": system for name, system in load_panel(RECENT).items()}
