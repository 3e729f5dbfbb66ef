"""Draw the manual's pictures, by running the code on the pages that show them."""

import re
import shutil
from contextlib import chdir
from pathlib import Path
from tempfile import TemporaryDirectory

ROOT = Path(__file__).parents[1]

if __name__ == "__main__":
    for page in (ROOT / "README.md", ROOT / "docs" / "tutorial.md"):
        code = "".join(re.findall(r"(?ms)^```python\n(.*?)^```", page.read_text("utf-8")))
        with TemporaryDirectory() as folder, chdir(folder):
            exec(compile(code, page.name, "exec"), {"__name__": "__main__"})
            for picture in Path().glob("*.png"):
                shutil.copy(picture, ROOT / "docs" / "images")
