"""What the shipped model of a field was trained for."""

MODEL = "field"
STATIONS, LENGTHS, MOST_MISSING = (3, 60), (200, 5000), 0.3
