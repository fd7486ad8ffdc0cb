"""Arrays in, arrays out: searches, heuristics and bounds."""
