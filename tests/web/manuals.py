import re


def example_of(page):
    """The first block of Python in a page of the manual."""
    return re.findall(r"```python\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)[0]
