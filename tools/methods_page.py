"""Write docs/reference/methods.md from the detectors' declarations: `python -m tools.methods_page`."""

import re
from collections.abc import Iterable, Iterator
from pathlib import Path

from ccepflow.core.files import write_text
from ccepflow.detectors import registry
from ccepflow.detectors.base import Detector
from ccepflow.detectors.description import FAMILY_TITLES, FIDELITY, facts, needs_text, parameter_rows

PAGE = Path(__file__).resolve().parents[1] / "docs" / "reference" / "methods.md"
INTRODUCTION = f"""\
<!-- Written by `python -m tools.methods_page`. Change the detector's declaration, not this page. -->
# Detection methods

The methods follow the four families, and the rows of Table 2, in the review by Al-Sadek et al. 2025
(doi:10.3389/fnhum.2025.1636115). `ccepflow methods` prints the same catalogue. See also the
[checks of the threshold, statistical and ER-detect methods](../validation/detectors.md), and how to
[add a detector](../guides/own-detector.md).

Select methods by id or family, and change any parameter:

```yaml
methods: [zscore, statistical]
detectors:
  zscore: {{threshold: 4}}
```

- **Fidelity** is `reproduction` ({FIDELITY["reproduction"]}), `reading`
  ({FIDELITY["reading"]}, often the review's summary of it) or `ours`.
- A default is **published** if it comes from the source or its authors' program, and **ours** if we chose
  it. An **option** does not belong to the method itself.
- z is the average's distance from its baseline mean, in baseline SDs of the average.
- Windows are in ms from the pulse. One that would reach a neighbouring pulse is cut, and the table's JSON
  sidecar records what was used.
- Tests also give a Benjamini-Hochberg `q_value` over the recording and montage. `detected` follows the
  method's own rule.
- **Needs** are the least that a method can work with at its defaults. A pair that it cannot judge has a
  `status` other than `ok`, such as `too_few_trials`, `sampling_rate`, `needs_currents` or
  `window_too_short`, and `detected` is `n/a`.
"""


def render() -> str:
    detectors = registry.catalogue()
    overview = (
        (f"[`{d.id}`](#{d.id})", f"`{d.family}`", d.subcategory or "none", d.fidelity, needs_text(d.needs))
        for d in detectors
    )
    parts = [INTRODUCTION, _table(("Method", "Family", "Row of the review", "Fidelity", "Needs"), overview)]
    for family, title in FAMILY_TITLES.items():
        parts.append(f"## {title}\n")
        parts += [part for detector in detectors if detector.family == family for part in _section(detector)]
    return "\n".join(parts)


def _section(detector: Detector) -> Iterator[str]:
    yield f"### {detector.id}\n"
    yield "".join(f"- **{label}:** {_linked(text)}\n" for label, text in facts(detector).items())
    rows = ((f"`{name}`", f"`{default}`", *rest) for name, default, *rest in parameter_rows(detector))
    yield _table(("Parameter", "Default", "Origin", "Meaning"), rows)


def _linked(text: str) -> str:
    return re.sub(r"doi:(10\.[^\s,;]*[^\s,;.)])", r"[doi:\1](https://doi.org/\1)", text)


def _table(header: tuple[str, ...], rows: Iterable[tuple[str, ...]]) -> str:
    lines = [header, ("---",) * len(header), *rows]
    return "".join("| " + " | ".join(cell.replace("|", r"\|") for cell in line) + " |\n" for line in lines)


if __name__ == "__main__":
    write_text(PAGE, render())
