"""The model of several stations: its task, and the statistics that its encoder sees."""
