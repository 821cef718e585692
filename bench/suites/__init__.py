"""One module per subject. Each has `run(bench)`, and its docstring is the title of its table."""
