"""Lets the tests in every folder import support.py and machine.py."""

import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parent))
