"""Changes to a converted file that the converter has no option for. Each works on its flatbuffer."""

import numpy as np
from ai_edge_litert import schema_py_generated as schema
from ai_edge_litert.interpreter import Interpreter, OpResolverType
from flatbuffers import Builder

from ecgrepro.inference.benchmark import WEIGHTED_OPERATORS
from ecgrepro.inference.litert import LiteModel

FEWEST_ACTIVE = 10  # a channel that is seldom on is corrected less


class _AligningBuilder(Builder):
    """The schema asks for weights on 16-byte boundaries, which its generated Python ignores."""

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
    """Tensor names take several kB of flash, and no interpreter needs them."""
    model = _unpack(content)
    for index, tensor in enumerate(model.subgraphs[0].tensors):
        tensor.name = str(index).encode()
    return _pack(model)


def _weighted(model: schema.ModelT) -> list[schema.OperatorT]:
    operators = model.subgraphs[0].operators
    return [one for one in operators if model.operatorCodes[one.opcodeIndex].builtinCode in WEIGHTED_OPERATORS]


def _change_bias(model: schema.ModelT, operator: schema.OperatorT, by: np.ndarray | float = 0) -> None:
    """A bias counts in steps of its operator's input times its weights, so it follows a change of either."""
    if len(operator.inputs) > 2 and operator.inputs[2] >= 0:
        inputs, weights, bias = (model.subgraphs[0].tensors[index] for index in operator.inputs)
        values = model.buffers[bias.buffer].data.view("<i4") * bias.quantization.scale.astype(float) + by
        if sum(tensor.buffer == bias.buffer for tensor in model.subgraphs[0].tensors) > 1:
            bias.buffer = len(model.buffers)
            model.buffers.append(schema.BufferT())
        bias.quantization.scale = inputs.quantization.scale * weights.quantization.scale
        model.buffers[bias.buffer].data = np.round(values / bias.quantization.scale).astype("<i4").view(np.uint8)


def with_wider_input(content: bytes, factor: float) -> bytes:
    model = _unpack(content)
    graph = model.subgraphs[0]
    step = graph.tensors[graph.inputs[0]].quantization.scale.tolist()
    # Reshaping and padding hand the input on with its step unchanged.
    for tensor in graph.tensors:
        if tensor.type == schema.TensorType.INT8 and tensor.quantization.scale.tolist() == step:
            tensor.quantization.scale = tensor.quantization.scale * np.float32(factor)
    for operator in _weighted(model):
        _change_bias(model, operator)
    return _pack(model)


class _Watched(LiteModel):
    def __init__(self, content: bytes) -> None:
        super().__init__(content)
        self.interpreter = Interpreter(
            model_content=content,
            experimental_preserve_all_tensors=True,
            experimental_op_resolver_type=OpResolverType.BUILTIN_WITHOUT_DEFAULT_DELEGATES,
        )
        self.interpreter.allocate_tensors()

    def output_of(self, operator: schema.OperatorT, window: np.ndarray) -> np.ndarray:
        """Positions × channels."""
        self.invoke(self.encode(window))
        values = self.interpreter.get_tensor(operator.outputs[0])
        return values.reshape(-1, values.shape[-1]).astype(np.float32)


def with_corrected_biases(content: bytes, float_content: bytes, windows: np.ndarray) -> bytes:
    """Layer by layer, take out the mean error that rounding has left in each channel (Nagel et al., 2019)."""
    model, exact = _unpack(content), _Watched(float_content)
    for ours, theirs in zip(_weighted(model), _weighted(_unpack(float_content)), strict=True):
        rounded, steps = _Watched(_pack(model)), model.subgraphs[0].tensors[ours.outputs[0]].quantization
        limits, error, active = (np.array([-128, 127]) - steps.zeroPoint) * steps.scale, 0, 0
        for window in windows:
            found = (rounded.output_of(ours, window) - steps.zeroPoint) * steps.scale
            wanted = np.clip(exact.output_of(theirs, window), *limits)
            error, active = error + (wanted - found).sum(axis=0), active + ((wanted != 0) | (found != 0)).sum(axis=0)
        _change_bias(model, ours, error / np.maximum(active, FEWEST_ACTIVE))
    return _pack(model)
