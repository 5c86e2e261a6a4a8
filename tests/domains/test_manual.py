import re
from pathlib import Path

import matplotlib.pyplot as plt


def test_the_examples_run_in_order():
    manual = (Path(__file__).parents[2] / "docs" / "domains.md").read_text(encoding="utf-8")
    blocks = re.findall(r"```python\n(.*?)```", manual, flags=re.DOTALL)
    assert blocks
    plt.switch_backend("Agg")
    try:
        exec("\n".join(blocks), {})
    finally:
        plt.close("all")
