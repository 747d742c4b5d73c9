"""The example in docs/pages.md, run as it is written there."""

import re
from pathlib import Path

PAGE = Path(__file__).parents[3] / "docs" / "pages.md"
exec(re.findall(r"```python\n(.*?)```", PAGE.read_text(encoding="utf-8"), re.DOTALL)[0])
