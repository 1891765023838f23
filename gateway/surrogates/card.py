"""A bundle's card: what the model takes and gives, where its data came from, and how far to trust it."""

from typing import Annotated

from pydantic import Field

from gateway.schema import Model, Name

FORMAT_VERSION = 1
CARD_FILE = "card.json"
MODEL_FILE = "model.onnx"
INPUT_TENSOR = "inputs"
OUTPUT_TENSOR = "prediction"


class InputRange(Model):
    name: Name
    low: float
    high: float


class Accuracy(Model):
    """Relative rms errors. Held out means that no reading of the predicted condition was in the fit."""

    readings: int
    conditions: int
    fitted_rms_percent: float
    held_out_rms_percent: float


class Card(Model):
    format_version: int = FORMAT_VERSION
    name: Name
    version: int
    sha256: str
    target: Name
    inputs: Annotated[list[InputRange], Field(min_length=1, max_length=64)]
    summary: str
    method: str
    credit: str
    accuracy: Accuracy | None = None  # absent where nothing was measured
