"""What is fitted: a model in its parts, the terms that move those, and its compiled likelihood."""
