"""Remakes docs/report.png, with Chromium: python -m tests.docs.report_picture"""

import os
import shutil
import subprocess
from pathlib import Path
from tempfile import TemporaryDirectory

from PIL import Image

from chillerd.cli.main import main

PICTURE = Path(__file__).parents[2] / "docs" / "report.png"
SIZE = "1000,1545"
OFFLINE = (
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
)

if __name__ == "__main__":
    browser = shutil.which("chromium") or shutil.which("google-chrome")
    if browser is None:
        raise SystemExit("This needs chromium on the PATH.")
    with TemporaryDirectory() as scratch:
        page, shot = Path(scratch, "report.html"), Path(scratch, "report.png")
        main(["report", "--demo", "--out", str(page)])
        flags = ["--headless", "--disable-gpu", "--hide-scrollbars", *OFFLINE]
        flags += ["--no-sandbox"] if os.geteuid() == 0 else []
        flags += [f"--user-data-dir={scratch}/profile", f"--window-size={SIZE}"]
        command = [browser, *flags, f"--screenshot={shot}", page.as_uri()]
        subprocess.run(command, check=True, capture_output=True)
        with Image.open(shot) as image:
            image.convert("RGB").quantize(128, dither=Image.Dither.NONE).save(
                PICTURE, optimize=True
            )
