"""What a study's quantitative traits tell of each other."""
