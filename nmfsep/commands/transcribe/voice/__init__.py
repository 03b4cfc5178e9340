"""`--instrument voice`: a pitch contour first, and notes from that."""
