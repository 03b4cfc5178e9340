"""Notes as parts, by a score or by the pianist's hands, and a stem for each part."""
