"""Draw the guide's picture of a backtest, from its own examples. Run it from the project's root."""

import re
from pathlib import Path

page = Path("docs/forecasts.md").read_text(encoding="utf-8")
names = {}
exec("\n".join(re.findall(r"```python\n(.*?)```", page, re.DOTALL)), names)
names["ax"].figure.savefig("docs/images/backtest.png", dpi=90)
