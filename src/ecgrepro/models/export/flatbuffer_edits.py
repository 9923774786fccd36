"""Edits to a .tflite file's flatbuffer, for changes that the converter has no option for."""

from collections.abc import Sequence

import numpy as np
from ai_edge_litert import schema_py_generated as schema
from ai_edge_litert.interpreter import Interpreter, OpResolverType
from flatbuffers import Builder

from ecgrepro.inference.benchmark import WEIGHTED_OPERATORS
from ecgrepro.inference.litert import LiteModel

# A channel that is non-zero fewer times than this gets a smaller bias correction.
MIN_ACTIVATIONS = 10


class _AligningBuilder(Builder):
    """A builder that aligns weights to 16 bytes, which the schema requires but its generated code ignores."""

    def CreateNumpyVector(self, x: np.ndarray) -> int:
        if x.dtype == np.uint8:
            self.Prep(16, x.nbytes)
        return super().CreateNumpyVector(x)


def _unpack(content: bytes) -> schema.ModelT:
    return schema.ModelT.InitFromPackedBuf(content, 0)


def _pack(model: schema.ModelT) -> bytes:
    builder = _AligningBuilder()
    builder.Finish(model.Pack(builder), file_identifier=b"TFL3")
    return bytes(builder.Output())


def without_names(content: bytes) -> bytes:
    """Return the file with numbers for tensor names, which take several kB of flash and which no interpreter needs."""
    model = _unpack(content)
    for index, tensor in enumerate(model.subgraphs[0].tensors):
        tensor.name = str(index).encode()
    return _pack(model)


def _weighted_operators(model: schema.ModelT) -> list[schema.OperatorT]:
    """Return the operators that have weights, in the order in which they run."""
    operators = model.subgraphs[0].operators
    return [
        operator
        for operator in operators
        if model.operatorCodes[operator.opcodeIndex].builtinCode in WEIGHTED_OPERATORS
    ]


def _requantize_bias(model: schema.ModelT, operator: schema.OperatorT, by: np.ndarray | float = 0) -> None:
    """Add `by` to an operator's bias, and quantize the bias again at the current scales.

    A bias's scale is the input's scale times the weights' scale, so it must follow a change in either.
    """
    if len(operator.inputs) > 2 and operator.inputs[2] >= 0:
        inputs, weights, bias = (model.subgraphs[0].tensors[index] for index in operator.inputs)
        values = model.buffers[bias.buffer].data.view("<i4") * bias.quantization.scale.astype(float) + by
        if sum(tensor.buffer == bias.buffer for tensor in model.subgraphs[0].tensors) > 1:
            bias.buffer = len(model.buffers)
            model.buffers.append(schema.BufferT())
        bias.quantization.scale = inputs.quantization.scale * weights.quantization.scale
        model.buffers[bias.buffer].data = np.round(values / bias.quantization.scale).astype("<i4").view(np.uint8)


def with_wider_input(content: bytes, factor: float) -> bytes:
    """Return the file with the range of its int8 input multiplied by `factor`."""
    model = _unpack(content)
    graph = model.subgraphs[0]
    input_scale = graph.tensors[graph.inputs[0]].quantization.scale.tolist()
    # Reshaping and padding pass the input on at the same scale, so their outputs must change too.
    for tensor in graph.tensors:
        if tensor.type == schema.TensorType.INT8 and tensor.quantization.scale.tolist() == input_scale:
            tensor.quantization.scale = tensor.quantization.scale * np.float32(factor)
    for operator in _weighted_operators(model):
        _requantize_bias(model, operator)
    return _pack(model)


class _InspectableModel(LiteModel):
    """A LiteRT model that keeps its intermediate tensors, so that any operator's output can be read."""

    def __init__(self, content: bytes) -> None:
        super().__init__(content)
        self.interpreter = Interpreter(
            model_content=content,
            experimental_preserve_all_tensors=True,
            experimental_op_resolver_type=OpResolverType.BUILTIN_WITHOUT_DEFAULT_DELEGATES,
        )
        self.interpreter.allocate_tensors()

    def outputs_of(self, operators: Sequence[schema.OperatorT], window: np.ndarray) -> list[np.ndarray]:
        """Run the model on one window, and return each operator's output as positions × channels."""
        self.invoke(self.encode(window))
        outputs = (self.interpreter.get_tensor(operator.outputs[0]) for operator in operators)
        return [values.reshape(-1, values.shape[-1]).astype(np.float32) for values in outputs]


def with_corrected_biases(content: bytes, float_content: bytes, windows: np.ndarray) -> bytes:
    """Return the int8 file with bias correction applied (Nagel et al., 2019).

    Layer by layer, each channel's bias is shifted to remove its mean error against the float model on `windows`.
    """
    model = _unpack(content)
    float_model = _InspectableModel(float_content)
    float_operators = _weighted_operators(_unpack(float_content))
    float_outputs = [float_model.outputs_of(float_operators, window) for window in windows]
    for layer, operator in enumerate(_weighted_operators(model)):
        int8_model = _InspectableModel(_pack(model))
        quantization = model.subgraphs[0].tensors[operator.outputs[0]].quantization
        limits = (np.array([-128, 127]) - quantization.zeroPoint) * quantization.scale
        error = active = 0
        for window, outputs in zip(windows, float_outputs, strict=True):
            actual = (int8_model.outputs_of([operator], window)[0] - quantization.zeroPoint) * quantization.scale
            expected = np.clip(outputs[layer], *limits)
            error += (expected - actual).sum(axis=0)
            active += ((expected != 0) | (actual != 0)).sum(axis=0)
        _requantize_bias(model, operator, error / np.maximum(active, MIN_ACTIVATIONS))
    return _pack(model)
