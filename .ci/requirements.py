"""Print the libraries that wdnopt needs; with `--lowest`, each at the least version it declares."""

import sys
import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text("utf-8"))[
    "project"
]
for need in project["dependencies"] + project["optional-dependencies"]["dask"]:
    print(need.replace(">=", "==") if "--lowest" in sys.argv else need)
