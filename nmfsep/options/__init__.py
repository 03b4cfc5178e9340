"""How an option is declared, checked and resolved. Nothing here imports NumPy or click."""
