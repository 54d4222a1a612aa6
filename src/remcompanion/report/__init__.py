"""Tables, figures and the scorecard."""
