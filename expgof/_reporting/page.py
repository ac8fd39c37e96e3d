"""A report as one HTML page that needs no other file."""

import base64
import re
from dataclasses import replace

from expgof._reporting.captions import CAPTIONS
from expgof._reporting.report import Report, definitions, escaped

#: The dots to an inch of a figure. A browser has 96 pixels to an inch.
DPI = 150
# A browser would break a line within a flag, after its hyphens.
_FLAG = re.compile(r"(?<= )--[a-z][a-z-]*")

# The policy keeps a browser from loading anything, whatever a label holds.
_HEAD = """<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy"
 content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">
<style>
body { font: 1rem/1.45 system-ui, sans-serif; color: #111; background: #fff;
  max-width: 52rem; margin: 2rem auto; padding: 0 1rem; overflow-wrap: anywhere }
h1 { font-size: 1.4rem }
h2 { font-size: 1.1rem; margin: 1.6rem 0 0.4rem; break-after: avoid }
img { max-width: 100%; object-fit: contain }
span { white-space: nowrap }
figure { margin: 0 }
figcaption p { font-size: 0.85em; margin: 0.3em 0 }
table { border-collapse: collapse; font-size: 0.85rem; font-variant-numeric: tabular-nums;
  margin: 0.8rem 0; overflow-wrap: break-word }
td:first-child { overflow-wrap: anywhere; min-width: 5em }
div:has(> table) { overflow-x: auto }
table ~ p { font-size: 0.85em; margin: 0.3em 0 }
th, td { padding: 0.15rem 0.5rem; border-bottom: 1px solid #ccc; text-align: left }
dl { display: grid; grid-template-columns: max-content 1fr; gap: 0.15rem 1.2rem; margin: 0 }
dt { font-weight: 600 }
dd { margin: 0 }
pre { white-space: pre-wrap; background: #f3f3f3; padding: 0.6rem }
figure, tr, li, pre, dl { break-inside: avoid }
@page { margin: 18mm }
@media print {
  body { max-width: none; margin: 0; padding: 0; font-size: 10pt }
  table { font-size: 8.5pt }
  img { max-height: 160mm }
}
</style>
"""


def page_of(
    report: Report, title: str, figure: tuple[bytes, list[str]] | str, command: str, version: str
) -> str:
    """Return the page. `figure` is a PNG image and its kinds of plot, or says why there is none."""
    # A warning stands with the verdict, where no reader can miss it.
    warnings, others = list[str](), list[str]()
    for each in dict.fromkeys(filter(None, report.notes)):
        (warnings if "Warning: " in each else others).append(each)
    verdict = replace(report, notes=warnings, details=[]).html()
    notes = "".join(f"<li>{escaped(each)}</li>" for each in others)
    sections = {
        "Plots": f"<p>{escaped(figure)}</p>" if isinstance(figure, str) else _image(*figure),
        "The numbers and the method": report.details and definitions(report.details),
        "What was assumed": f"<ul>{notes}</ul>"
        if notes
        else "<p>Nothing was left out.</p>" * (not warnings),
        "The command": f"<pre>{escaped(command)}</pre><p>Made by expgof {escaped(version)}.</p>",
    }
    body = "".join(f"<h2>{name}</h2>\n{text}\n" for name, text in sections.items() if text)
    body = _FLAG.sub(r"<span>\g<0></span>", f"{verdict}\n{body}")
    return (
        f"{_HEAD}<title>{escaped(title)}</title>\n</head>\n<body>\n<h1>{escaped(title)}</h1>\n"
        f"{body}</body>\n</html>\n"
    )


def _image(png: bytes, kinds: list[str]) -> str:
    data = base64.b64encode(png).decode()
    captions = "".join("<p><b>{}.</b> {}</p>".format(*CAPTIONS[kind]) for kind in kinds)
    # A PNG file states its width in bytes 16 to 19.
    width = int.from_bytes(png[16:20], "big") * 96 // DPI
    image = (
        f'<img alt="Plots of the data and the fit" width="{width}" '
        f'src="data:image/png;base64,{data}">'
    )
    return f"<figure>{image}<figcaption>{captions}</figcaption></figure>"
