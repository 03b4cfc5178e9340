"""`nmfd`: a stem for each repeating sound."""
