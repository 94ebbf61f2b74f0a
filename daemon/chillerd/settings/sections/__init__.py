"""The tables of the configuration: every key, its default, and its words for the reference."""
