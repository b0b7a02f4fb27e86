"""Turns published weights into int8 ONNX files. Only `edgetrack models fetch` loads this."""
