"""Writes a tiny ONNX network in the shape of a YOLO export, without the onnx package."""

import numpy as np


def _varint(value):
    out = bytearray()
    while value > 127:
        out.append(value & 127 | 128)
        value >>= 7
    return bytes([*out, value])


def _message(*fields):
    out = b""
    for number, value in fields:
        if isinstance(value, int):
            out += _varint(number << 3) + _varint(value)
        else:
            data = value.encode() if isinstance(value, str) else value
            out += _varint(number << 3 | 2) + _varint(len(data)) + data
    return out


def _tensor(name, array):
    kind = 7 if array.dtype == np.int64 else 1
    return _message(
        *((1, side) for side in array.shape), (2, kind), (8, name), (9, array.tobytes())
    )


def _port(name, shape):
    dimensions = _message(*((1, _message((1, side))) for side in shape))
    return _message((1, name), (2, _message((1, _message((1, 1), (2, dimensions))))))


def _node(op, inputs, output, **lists):
    attributes = [
        (5, _message((1, key), *((8, each) for each in values), (20, 7)))
        for key, values in lists.items()
    ]
    return _message(*((1, each) for each in inputs), (2, output), (4, op), *attributes)


def constant_network(path, table, side):
    """Takes only `side` × `side` pictures, and answers each with `table`."""
    table = np.asarray(table, np.float32)[None]
    cell = side // 4
    nodes = [
        _node("AveragePool", ["images"], "pooled", kernel_shape=[cell] * 2, strides=[cell] * 2),
        _node("Reshape", ["pooled", "flat"], "row"),
        _node("Gemm", ["row", "zeros", "answer"], "filled"),
        _node("Reshape", ["filled", "shape"], "output0"),
    ]
    constants = {
        "flat": np.array([1, 48]),
        "zeros": np.zeros((48, table.size), np.float32),
        "answer": table.ravel(),
        "shape": np.array(table.shape),
    }
    graph = _message(
        *((1, node) for node in nodes),
        (2, "stub"),
        *((5, _tensor(name, array)) for name, array in constants.items()),
        (11, _port("images", (1, 3, side, side))),
        (12, _port("output0", table.shape)),
    )
    path.write_bytes(_message((1, 7), (7, graph), (8, _message((2, 12)))))
    return path
