"""A bundle is a folder with an ONNX model and its card."""

import hashlib
from collections.abc import Mapping
from pathlib import Path

import numpy as np
import onnxruntime

from gateway.cutting.formulas import Array, Numbers
from gateway.errors import InputError, quoted
from gateway.files.documents import read_json
from gateway.files.text import read_bytes
from gateway.schema import parse
from gateway.surrogates.card import CARD_FILE, FORMAT_VERSION, INPUT_TENSOR, MODEL_FILE, OUTPUT_TENSOR, Card

MAX_MODEL_BYTES = 16 << 20


class Bundle:
    """A model that has passed its checks: format, checksum, shape, and finite answers over its ranges."""

    def __init__(self, folder: Path) -> None:
        self.card = _read_card(folder / CARD_FILE)
        path = folder / MODEL_FILE
        model = read_bytes(path, MAX_MODEL_BYTES)
        if hashlib.sha256(model).hexdigest() != self.card.sha256:
            raise InputError(f"{path}: does not match the checksum on its card")
        options = onnxruntime.SessionOptions()
        options.intra_op_num_threads = options.inter_op_num_threads = 1  # the other cores are the guard's
        options.log_severity_level = 4
        try:
            self._session = onnxruntime.InferenceSession(model, options, providers=["CPUExecutionProvider"])
            probe = self.predict({name: np.linspace(low, high, 5) for name, (low, high) in self.ranges.items()})
        except Exception as error:  # onnxruntime's errors share no narrower base
            raise InputError(f"{path}: cannot be run on the inputs that its card names: {error}") from None
        if not np.isfinite(probe).all():
            raise InputError(f"{path}: gives NaN or infinity inside its own ranges")

    @property
    def ranges(self) -> dict[str, tuple[float, float]]:
        return {entry.name: (entry.low, entry.high) for entry in self.card.inputs}

    @property
    def provenance(self) -> dict[str, object]:
        accuracy = self.card.accuracy
        return {
            "model": self.card.name,
            "version": self.card.version,
            "note": self.card.summary,
            "held_out_rms_percent": accuracy.held_out_rms_percent if accuracy else None,
        }

    def predict(self, inputs: Mapping[str, Numbers]) -> Array:
        """One run of the model over all candidates. The inputs broadcast, and the answer has their shape."""
        columns = np.broadcast_arrays(*(inputs[entry.name] for entry in self.card.inputs))
        rows = np.stack(columns, axis=-1, dtype=np.float32).reshape(-1, len(columns))
        (prediction,) = self._session.run([OUTPUT_TENSOR], {INPUT_TENSOR: rows})
        return np.asarray(prediction, dtype=np.float64).reshape(columns[0].shape)


def _read_card(path: Path) -> Card:
    document = read_json(path)
    version = document.get("format_version") if isinstance(document, dict) else None
    if version != FORMAT_VERSION:
        raise InputError(f"{path}: format_version is {quoted(version)}, and this release reads {FORMAT_VERSION}")
    return parse(Card, document, path)


def shipped_folder() -> Path:
    """`models/`: inside the package in a wheel, beside it in a checkout."""
    package = Path(__file__).resolve().parents[1]
    packed = package / "shipped_models"
    return packed if packed.is_dir() else package.parent / "models"


def load_bundles(folder: Path) -> dict[str, Bundle]:
    bundles = (Bundle(card.parent) for card in sorted(folder.glob(f"*/{CARD_FILE}")))
    return {bundle.card.name: bundle for bundle in bundles}
