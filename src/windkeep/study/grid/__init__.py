"""A study of a grid: commitment, wind models, policies, and their tests."""
