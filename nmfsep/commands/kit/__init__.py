"""A drum kit split into its pieces, with every hit. `nmfd` and `drums` share it."""
