"""`drums`: a song as its drums and the rest."""
