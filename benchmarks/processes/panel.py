"""A panel of real systems, which the repository may not hold."""

import json
import os
from pathlib import Path

import pandas as pd

FOLDER = Path(os.environ.get("SM_ECHELON_PANEL", Path(__file__).parents[3] / "shared/panel"))


def load_panel() -> dict[str, tuple[pd.DataFrame, int]]:
    """Each system's frame and number of seasons, by name; empty where the folder is absent."""
    manifest, systems = FOLDER / "panel.json", {}
    for entry in json.loads(manifest.read_text()) if manifest.exists() else ():
        frame = pd.read_csv(FOLDER / entry["file"], index_col=0)
        frame.index = pd.PeriodIndex(frame.index, freq=entry["frequency"])
        systems[entry["name"]] = frame, entry["seasons"]
    return systems
