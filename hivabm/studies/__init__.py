"""Questions put to a model. Each returns data, and prints and plots nothing."""
