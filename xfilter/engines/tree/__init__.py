"""The tree engine: all of XPath, compiled, on the tape. `evaluator.h` is its interface, `interpreter.h` its theory."""
