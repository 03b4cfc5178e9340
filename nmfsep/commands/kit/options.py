"""What `nmfd` and `drums` share of the kit's options."""

KIT_ITERATIONS = 15  # of the fit that adapts the built-in templates to the recording
FULL_KIT_HELP = "As --kit, with stems and hits for tom and cymbal too."
KIT_OPTIONS = ("kit", "full_kit")  # those that write hits.mid
