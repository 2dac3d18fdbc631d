"""What can be drawn of a stored step: one number per voxel, or a colour."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._case.section import AXES
from .._errors import InputError, unknown_name
from .._output.stored_fields import Block, StoredFields
from . import texture

_SUFFIXES = {3: list(AXES), 6: ["xx", "yy", "zz", "yz", "xz", "xy"]}
_SUFFIXES[9] = [i + j for i in AXES for j in AXES]
_TITLES = {"von_mises": "von Mises stress", "p": "plastic strain p"}
_TITLES |= {f"ipf_{axis}": f"crystal direction along {axis}" for axis in AXES}


class Quantity:
    """A component of a field, the magnitude of a whole one, or inverse-pole-figure colours."""

    def __init__(self, fields: StoredFields, run: dict[str, Any], name: str) -> None:
        self.fields, self._run, self.title = fields, run, _TITLES.get(name, name)
        self._component: int | None
        known = _scalars(fields)
        self.is_colour = name.startswith("ipf_") and name in _TITLES and name not in known
        if self.is_colour:
            self._array, self._component = fields.name_of("orientation"), AXES.index(name[-1])
            return
        if name not in known:
            try:
                name = fields.name_of(name)
            except InputError as error:
                if not str(error).startswith("unknown"):
                    raise
                names = (k for k in known if k in fields.components or k[-1].isalpha())
                raise unknown_name("field", name, [*names, "ipf_x", "ipf_y", "ipf_z"]) from None
        self._array, self._component = known[name]

    def read(self, block: Block) -> np.ndarray:
        """Indexed [x, y, z], and for a colour by red, green and blue."""
        values = self.fields.read(self._array, block).astype(float).swapaxes(0, 2)
        if self.is_colour:
            lattices = texture.lattices(self._run, self.fields.read("id", block)[..., 0].T)
            return texture.ipf_colours(values, lattices, np.eye(3)[self._component])
        if self._component is None:
            return np.linalg.norm(values, axis=-1)
        return values[..., self._component]


def _scalars(fields: StoredFields) -> dict[str, tuple[str, int | None]]:
    """For each name that can be drawn, its array and component (None for the magnitude)."""
    known: dict[str, tuple[str, int | None]] = {}
    for name, count in fields.components.items():
        axial = not name.startswith(("principal_", "orientation")) and (
            count != 6 or name == "plastic_strain"
        )
        for suffixes in (range(count) if count > 1 else [], _SUFFIXES.get(count, []) * axial):
            known |= {f"{name}_{suffix}": (name, k) for k, suffix in enumerate(suffixes)}
    return known | {name: (name, 0 if n == 1 else None) for name, n in fields.components.items()}


def telling_quantity(fields: StoredFields, run: dict[str, Any], block: Block) -> Quantity:
    """The von Mises stress, unless yielding has levelled it and a strain has more to show.

    Cracks come before it, and a thermal case has its temperature.
    """
    for name in ("damage", "temperature"):
        if name in fields.image.points and (name == "damage" or "stress" not in fields.components):
            return Quantity(fields, run, name)
    stored = sorted(fields.components, key=lambda name: name in ("id", "solid"))
    names = [name for name in ("von_mises", "p", "equivalent_strain") if name in stored]
    quantities = [Quantity(fields, run, name) for name in names or stored[:1]]
    solid = fields.solid(block).T
    for quantity in quantities if solid.any() else ():
        middle, high = np.percentile(quantity.read(block)[solid], [50, 99])
        if middle < 0.9 * high:
            return quantity
    return quantities[0]
