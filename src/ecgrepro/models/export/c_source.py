"""Formatting of models and NumPy arrays as C source."""

import numpy as np

BYTES_PER_LINE = 16


def c_array(content: bytes, name: str, notice: str) -> str:
    """Return a C source file that defines a .tflite file's bytes as the array `name`."""
    lines = [content[at : at + BYTES_PER_LINE] for at in range(0, len(content), BYTES_PER_LINE)]
    body = "\n".join("  " + " ".join(f"0x{byte:02x}," for byte in line) for line in lines)
    return (
        f"/* An int8 TensorFlow Lite model; card.json says how to feed it. {notice} */\n"
        "#include <stdalign.h>\n\n"
        f"extern const unsigned char {name}[];\nextern const unsigned int {name}_length;\n\n"
        f"alignas(16) const unsigned char {name}[] = {{\n{body}\n}};\n"
        f"const unsigned int {name}_length = {len(content)};\n"
    )


def initialiser(values: np.ndarray) -> str:
    """Return an array's values as a C initialiser in braces."""
    if values.ndim > 1:
        return "{\n" + ",\n".join(map(initialiser, values)) + "\n}"
    cells = [f"{value}f" if values.dtype == np.float32 else str(value) for value in values]
    lines = (", ".join(cells[at : at + BYTES_PER_LINE]) for at in range(0, len(cells), BYTES_PER_LINE))
    return "{" + ",\n ".join(lines) + "}"
