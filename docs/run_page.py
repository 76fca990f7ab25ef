"""Run the Python blocks of a page, and save its pictures in docs/images."""

import contextlib
import io
import re
import shutil
import sys
import tempfile
from pathlib import Path

_BLOCK = re.compile(r"```python\n(.*?)```\n(?:\n```text\n(.*?)```\n)?", re.DOTALL)


def run_page(page: Path) -> list[tuple[str, str]]:
    """What each block printed, beside the output that the page shows after it."""
    namespace: dict[str, object] = {}
    outputs = []
    for code, shown in _BLOCK.findall(page.read_text(encoding="utf-8")):
        with contextlib.redirect_stdout(io.StringIO()) as printed:
            exec(compile(code, str(page), "exec"), namespace)
        outputs.append((printed.getvalue(), shown))
    return outputs


if __name__ == "__main__":
    path, images = Path(sys.argv[1]).resolve(), Path(__file__).resolve().parent / "images"
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        for printed, shown in run_page(path):
            if printed.split() != shown.split():
                print(f"The page does not show this output:\n{printed}")
        for image in Path(folder).glob("*.png"):
            shutil.copy(image, images)
