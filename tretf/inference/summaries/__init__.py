"""What a model takes as data, and the statistics that its encoder sees."""
