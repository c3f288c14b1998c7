"""The start page's boxes for the two things that a new study must assume: CRTs and ages."""

import re
from collections.abc import Callable, Iterator
from typing import Any

import ipywidgets as widgets

from pvakit.charts.theme import ACCENT
from pvakit.errors import InputError, Problem
from pvakit.lab.panel import Panel, action, look, row
from pvakit.loading import validate_study
from pvakit.study.editing import Keys, edit_study
from pvakit.study.study import Study
from pvakit.tables.inputs import age_schedule
from pvakit.wording import input_words, listing, quote

_AGES = ("model", "ages")
_ORIGINS = {"workgroup": "set by the workgroup", "assumed": "ASSUMED", "fitted": "from the data"}


class Assumptions:
    """A box for each population's CRT, and one for the ages, each beside its value's origin."""

    def __init__(self, saved: Callable[[], object]) -> None:
        self._saved, self.panel, self._state = saved, Panel(), ""
        #: The boxes by their keys in the study file.
        self.boxes: dict[Keys, widgets.Text] = {}
        self._shown: dict[Keys, str] = {}
        self._rows = widgets.VBox(layout={"max_height": "330px"})
        self._others = widgets.Label()
        self._save_button = row(action("Save the CRTs and ages", self.panel, self._save))
        self.widget = widgets.VBox()

    def load(self, study: Study | None) -> None:
        """Follow the study. The boxes are hidden while there is none to change."""
        self.panel.show()
        if study is None or not study.population_names:
            self.widget.children, self._state = [], ""
            return
        origins = study.provenance()
        if (state := f"{study.path}{origins.to_csv()}") == self._state:
            return  # and keep what has been typed
        self._path, self._state, self.boxes, self._shown = study.path, state, {}, {}
        populations = {name: study.population(name) for name in study.population_names}
        shared = not any("ages" in p.overrides or p.life_history for p in populations.values())
        ages, crts = (origins[origins["parameter"] == key] for key in ("ages", "crt"))
        rows = [self._box(_AGES, "Ages at return", x) for x in ages[:1].itertuples() if shared]
        rows += [
            self._box(("changes", x.population, "crt"), f"CRT of {x.population}", x)
            for x in crts.itertuples()
        ]
        rows += [
            self._box(("changes", x.population, "ages"), f"Ages of {x.population}", x)
            for x in ages.itertuples()
            if not shared and not populations[x.population].life_history
        ]
        self._rows.children = rows
        keys = origins["parameter"][origins["origin"] == "assumed"].unique()
        others = [input_words(key) for key in keys if key not in ("crt", "ages")]
        also = f"Also assumed, and open to change in step 4: {listing(others)}."
        self._others.value = also if others else ""
        self.widget.children = [self._rows, self._others, self._save_button, self.panel]

    def _box(self, keys: Keys, label: str, value: Any) -> widgets.Widget:
        """``value`` is a row of the study's provenance."""
        if keys[-1] == "ages":
            text = ", ".join(f"{age}:{share:.8g}" for age, share in value.value.items())
            text = text.removesuffix(":1")
        else:
            text = f"{value.value:.10g}"
        shape = look(label, 480) | {"style": {"description_width": "280px"}}
        box = widgets.Text(text, tooltip=label, **shape)
        self.boxes[keys], self._shown[keys] = box, text
        origin = widgets.Label(_ORIGINS.get(value.origin, value.origin), tooltip=value.detail)
        parts: list[widgets.Widget] = [box, origin]
        if value.origin == "assumed":
            origin.style.text_color, origin.style.font_weight = ACCENT, "bold"
            keep = widgets.Checkbox(description="The workgroup adopts this value", indent=False)
            keep.observe(lambda tick: self._shown.update({keys: "" if tick.new else text}), "value")
            parts.append(keep)
        return widgets.HBox(parts, layout={"flex": "none"})

    def _save(self) -> Iterator[Any]:
        typed = {k: box for k, box in self.boxes.items() if box.value.strip() != self._shown[k]}
        if not typed:
            yield "No box was changed, so nothing was written."
            return
        edit_study(self._path, {k: _read(k, box) for k, box in typed.items()}, validate_study)
        self._saved()
        yield f"Saved in {self._path.name}: {listing(box.description for box in typed.values())}."


def _read(keys: Keys, box: widgets.Text) -> Any:
    text = box.value.strip()
    try:
        if keys[-1] == "ages":
            return age_schedule(text)
        if not re.fullmatch(r"(\d+|[1-9]\d{0,2}(,\d{3})+)(\.\d{1,2}|\.\d{4,})?", text):
            raise InputError(Problem(f"{quote(text)} is not a number of fish.", "Type it as 1500."))
    except InputError as error:
        raise InputError(*error.located("", box.description)) from None
    fish = float(text.replace(",", ""))
    return int(fish) if fish.is_integer() else fish
