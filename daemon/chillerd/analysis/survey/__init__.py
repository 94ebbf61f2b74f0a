"""From a folder of exports to a plant file, and a saving against what the plant really did."""
