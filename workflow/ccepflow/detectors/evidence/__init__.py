"""The model behind `whitened`, the cleaning and the verdicts: smooth waves in autocorrelated noise."""
