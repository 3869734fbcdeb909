"""check_links.py ROOT: each link between the manual's pages must reach a file and a heading."""

import re
import sys
from pathlib import Path


def prose(page):
    return re.sub(r"```.*?```", "", page.read_text(), flags=re.DOTALL)


def anchors(page):
    """As GitHub makes them from the headings."""
    headings = re.findall(r"^#+ (.*)", prose(page), flags=re.MULTILINE)
    headings = [re.sub(r"\]\(.*?\)", "", heading) for heading in headings]
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def links(page):
    text = re.sub(r"`[^`\n]*`", "", prose(page))
    return [link for link in re.findall(r"\]\(([^)\s]+)\)", text) if "://" not in link]


def is_sound(page, link):
    name, _, anchor = link.partition("#")
    target = page.parent / name if name else page
    return target.exists() and (not anchor or anchor in anchors(target))


root = Path(sys.argv[1])
pages = [root / "README.md", *sorted(root.glob("docs/*.md"))]
found = [(page, link) for page in pages for link in links(page)]
broken = [f"{page.name}: {link}" for page, link in found if not is_sound(page, link)]
if broken or not found:
    sys.exit("\n".join(["These links lead nowhere:", *broken]))
print(f"All {len(found)} links are sound.")
