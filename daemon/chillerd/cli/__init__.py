"""The commands. Each module has an `EXAMPLE`, `configure(parser)` and `run(args)`."""
