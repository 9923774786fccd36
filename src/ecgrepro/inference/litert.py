"""Running of .tflite models with LiteRT. This module needs only NumPy and ai-edge-litert."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
from ai_edge_litert.interpreter import Interpreter, OpResolverType

from ecgrepro.core.errors import UserError
from ecgrepro.core.files import PathLike

BATCH_SIZES = (4, 32, 256)


@contextmanager
def silenced_stderr() -> Iterator[None]:
    """Silence standard error at the file descriptor. LiteRT logs there from C++, and has no option to stop that."""
    saved_stderr = os.dup(2)
    with Path(os.devnull).open("w") as devnull:
        os.dup2(devnull.fileno(), 2)
    try:
        yield
    finally:
        os.dup2(saved_stderr, 2)
        os.close(saved_stderr)


class LiteModel:
    """A .tflite model that takes and returns floats, whether the file is float or int8.

    LiteRT's default kernels rescale in floating point. `as_device` selects its slow reference kernels, which rescale in
    fixed point as a microcontroller does.
    """

    def __init__(self, content: bytes, as_device: bool = False) -> None:
        self.content, kernels = content, OpResolverType.BUILTIN_REF if as_device else OpResolverType.AUTO
        self.interpreter = Interpreter(model_content=content, num_threads=1, experimental_op_resolver_type=kernels)
        self.interpreter.allocate_tensors()
        self._batched: dict[int, Interpreter] = {}
        self.input, self.output = self.interpreter.get_input_details()[0], self.interpreter.get_output_details()[0]

    @classmethod
    def load(cls, path: PathLike, as_device: bool = False) -> "LiteModel":
        try:
            return cls(Path(path).read_bytes(), as_device)
        except (ValueError, RuntimeError) as error:
            raise UserError(f"{path} is not a whole .tflite model ({error}). Export or copy it again.") from error

    @property
    def is_int8(self) -> bool:
        return self.input["dtype"] == np.int8

    def _quantize(self, values: np.ndarray) -> np.ndarray:
        values = values.astype(np.float32, copy=False)
        if not self.is_int8:
            return values
        scale, zero_point = self.input["quantization"]
        steps = values / scale
        np.rint(steps, out=steps)
        steps += zero_point
        return steps.clip(-128, 127, out=steps).astype(np.int8)

    def _decode(self, outputs: np.ndarray) -> np.ndarray:
        """Convert the network's outputs to floats, dequantising them if they are int8."""
        scale, zero_point = self.output["quantization"]
        return (outputs.astype(np.float32) - zero_point) * scale if self.is_int8 else outputs

    def encode(self, window: np.ndarray) -> np.ndarray:
        """Convert one window to the type and shape of the input tensor."""
        return self._quantize(window).reshape(self.input["shape"])

    def invoke(self, encoded: np.ndarray) -> np.ndarray:
        """Run the network on one encoded window, and return its raw output."""
        self.interpreter.set_tensor(self.input["index"], encoded)
        self.interpreter.invoke()
        return self.interpreter.get_tensor(self.output["index"])[0]

    def predict_many(self, windows: np.ndarray) -> np.ndarray:
        """Return the outputs for all windows, in batches. The file must allow its batch size to be changed.

        For a small network this is much faster than `predict`.
        """
        if not len(windows):
            return np.zeros((0, self.output["shape"][-1]), np.float32)
        size = next((size for size in BATCH_SIZES if size >= len(windows)), BATCH_SIZES[-1])
        if size not in self._batched:
            self._batched[size] = Interpreter(model_content=self.content, num_threads=1)
            self._batched[size].resize_tensor_input(self.input["index"], [size, *self.input["shape"][1:]])
            self._batched[size].allocate_tensors()
        interpreter, outputs = self._batched[size], []
        encoded = np.zeros((size, *self.input["shape"][1:]), self.input["dtype"])
        for at in range(0, len(windows), size):
            batch = windows[at : at + size]
            encoded[: len(batch)] = self._quantize(batch).reshape(len(batch), *encoded.shape[1:])
            interpreter.set_tensor(self.input["index"], encoded)
            interpreter.invoke()
            outputs.append(interpreter.get_tensor(self.output["index"])[: len(batch)])
        return self._decode(np.concatenate(outputs))

    def predict(self, windows: np.ndarray) -> np.ndarray:
        """Return the outputs for all windows, running one window at a time."""
        return self._decode(np.stack([self.invoke(self.encode(window)) for window in windows]))
