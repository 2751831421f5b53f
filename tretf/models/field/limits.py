"""What the shipped model of a field was trained for, and the largest panel that is taken."""

from tretf._limits import FEWEST_VALUES

STATIONS, LENGTHS, MOST_MISSING = (3, 60), (FEWEST_VALUES, 5000), 0.3
# Filling gaps takes time as the cube of the stations.
MOST_STATIONS, MOST_CELLS = 300, 2_000_000
