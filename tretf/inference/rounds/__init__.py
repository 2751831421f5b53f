"""Training in rounds, each of which simulates nearer to one observation."""
