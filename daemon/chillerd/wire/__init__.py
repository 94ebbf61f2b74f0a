"""A snapshot in, commands out, and the diagnosis behind `points`."""
