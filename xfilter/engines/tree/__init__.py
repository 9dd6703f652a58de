"""The tree engine: all of XPath, compiled, on the tape. `evaluator.h` is its interface and `interpreter.h` its theory."""
