"""A workpiece material: Kienzle's constants and its ISO group."""

from typing import Annotated, Literal

from gateway.schema import AnyCase, Model, Name, number

IsoGroup = Annotated[Literal["p", "m", "k", "n", "s", "h"], AnyCase]


class Material(Model):
    name: Name = "unnamed"
    kc11: Annotated[float, number(low=10, high=20_000)]
    mc: Annotated[float, number(low=0, high=0.9)]
    iso: IsoGroup = "p"
