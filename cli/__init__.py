"""The command line: a file per command, which parses, calls tretf and prints. TensorFlow loads only when needed."""
