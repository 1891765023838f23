"""Rebuilds the shipped bundles: `python -m gateway.training.shipped FOLDER`."""

import sys
from pathlib import Path

import numpy as np

from gateway.files.table import find_table
from gateway.files.text import read_text
from gateway.surrogates.bundle import Bundle, shipped_folder
from gateway.surrogates.card import InputRange
from gateway.training import power_law_gp
from gateway.training.export import kienzle_graph, power_law_gp_graph, write_bundle

_MAX_TABLE_BYTES = 1 << 20
_D2_INPUTS = ["speed_m_min", "feed_mm_rev", "time_min"]
_D2_TARGETS = {"d2-wear": ("wear_mm", "Flank wear"), "d2-roughness": ("ra_um", "Roughness")}
_D2_CREDIT = (
    "Measured by J. P. Davim and L. Figueira; printed as Table 1 in Basak, Dixit and Davim (2007), 'Application of "
    "radial basis function neural networks in optimization of hard turning of AISI D2 cold-worked tool steel with a "
    "ceramic tool'."
)
# The law ignores speed. It is an input so that a model fitted to real cuts can take this one's place.
_FORCE_RANGES = {
    "kc11": (10, 20_000),
    "mc": (0, 0.9),
    "entering_angle_deg": (5, 175),
    "speed_m_min": (1, 5000),
    "feed_mm_rev": (0.001, 10),
    "depth_mm": (0.01, 25),
}


def build_d2(name: str, parent: Path) -> Path:
    target_name, quantity = _D2_TARGETS[name]
    path = shipped_folder() / "tables" / "d2-hard-turning.csv"
    wanted = [*_D2_INPUTS, target_name]
    table = find_table(read_text(path, _MAX_TABLE_BYTES).split("\n"), str(path), wanted)
    columns = [table.header.index(column) for column in wanted]
    values = np.array([[float(cells[column]) for column in columns] for _, cells in table.rows()])
    inputs, target = values[:, :-1], values[:, -1]
    model = power_law_gp.fit(inputs, target)
    by_name = dict(zip(_D2_INPUTS, inputs.T, strict=True))
    folder = write_bundle(
        parent,
        power_law_gp_graph(model),
        name=name,
        version=1,
        target=target_name,
        inputs=[InputRange(name=key, low=column.min(), high=column.max()) for key, column in by_name.items()],
        summary=f"{quantity} measured on AISI D2 at 60 HRC, with a mixed ceramic insert at 0.2 mm depth.",
        method="A power law times a Gaussian process on its residuals. Held out: one condition at a time.",
        credit=_D2_CREDIT,
        accuracy=power_law_gp.accuracy(model, inputs, target),
    )
    np.testing.assert_allclose(Bundle(folder).predict(by_name), model.predict(inputs), rtol=1e-3)
    return folder


def build_force(parent: Path) -> Path:
    return write_bundle(
        parent,
        kienzle_graph(list(_FORCE_RANGES)),
        name="force",
        version=1,
        target="force_n",
        inputs=[InputRange(name=name, low=low, high=high) for name, (low, high) in _FORCE_RANGES.items()],
        summary="The handbook's law for the material, fitted to no measurement.",
        method="Kienzle's law: kc11 * (depth / sin angle) * (feed * sin angle) ^ (1 - mc).",
        credit="The law is O. Kienzle's. Suppliers' constants for one steel differ by up to a factor of 1.6.",
    )


def build_all(parent: Path) -> list[Path]:
    return [build_force(parent), *(build_d2(name, parent) for name in _D2_TARGETS)]


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    for built in build_all(Path(sys.argv[1])):
        print(built, Bundle(built).card.accuracy or "")
