"""Reports as pages that stand alone in one file."""
