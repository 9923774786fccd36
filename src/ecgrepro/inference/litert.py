"""Running a .tflite file through LiteRT. Needs NumPy and ai-edge-litert only."""

from pathlib import Path

import numpy as np
from ai_edge_litert.interpreter import Interpreter, OpResolverType

from ecgrepro.errors import UserError
from ecgrepro.files import PathLike


class LiteModel:
    """Takes and gives floats, whether the file is float or int8.

    LiteRT's default kernels rescale in float. `as_device` takes its slow reference kernels, which rescale in fixed
    point as a microcontroller does.
    """

    def __init__(self, content: bytes, as_device: bool = False) -> None:
        self.content, kernels = content, OpResolverType.BUILTIN_REF if as_device else OpResolverType.AUTO
        self.interpreter = Interpreter(model_content=content, num_threads=1, experimental_op_resolver_type=kernels)
        self.interpreter.allocate_tensors()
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

    def encode(self, window: np.ndarray) -> np.ndarray:
        window = window.astype(np.float32).reshape(self.input["shape"])
        if not self.is_int8:
            return window
        scale, zero_point = self.input["quantization"]
        return np.clip(np.round(window / scale) + zero_point, -128, 127).astype(np.int8)

    def invoke(self, encoded: np.ndarray) -> np.ndarray:
        self.interpreter.set_tensor(self.input["index"], encoded)
        self.interpreter.invoke()
        return self.interpreter.get_tensor(self.output["index"])[0]

    def predict(self, windows: np.ndarray) -> np.ndarray:
        outputs = np.stack([self.invoke(self.encode(window)) for window in windows]).astype(np.float32)
        scale, zero_point = self.output["quantization"]
        return (outputs - zero_point) * scale if self.is_int8 else outputs
