"""Loading, checking and running ONNX bundles."""
