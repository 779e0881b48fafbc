"""What a fit gives back: results, summaries, predictions, effects and plots."""
