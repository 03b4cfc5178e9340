"""`separate-array` and `doa`: the sources around a microphone array."""
