"""What all models share: data checks, formulas, summaries, saving and replications."""
