"""Export files, as named series on one time line."""
