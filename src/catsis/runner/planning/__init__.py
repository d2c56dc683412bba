"""What a run is to make, and what its results folder holds already."""
