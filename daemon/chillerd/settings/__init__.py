"""The configuration: its models, its checks and their messages."""
