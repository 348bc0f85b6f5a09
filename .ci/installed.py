"""Check that the installed eosframe is not the checkout's, and that it has every file of the source."""

import importlib.util
import sys
from pathlib import Path

CHECKOUT = Path(__file__).resolve().parents[1]

faults = []
for package in (CHECKOUT / "eosframe", *CHECKOUT.glob("plugins/eosframe_*")):
    installed = Path(importlib.util.find_spec(package.name).origin).parent
    if installed.is_relative_to(CHECKOUT):
        faults.append(f"{package.name} is imported from the checkout")
    files = (path for path in package.rglob("*") if path.is_file() and "__pycache__" not in path.parts)
    faults += [f"{path} is missing" for path in files if not (installed / path.relative_to(package)).exists()]
sys.exit("\n".join(faults) or 0)
